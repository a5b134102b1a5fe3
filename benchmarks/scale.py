"""Sizes at which no peer is worth waiting for: rank 2, two threads."""

from collections.abc import Iterator
from typing import Any

import qtpipe
from benchmarks import harness
from qtpipe.core.designs.families import named_design

# method, qubits, design, shots, runs, tolerance
CASES = [
    ("ML", 11, "pauli", 1000, 1, 0.1),
    ("posGLS", 10, "pauli", 1000, 1, 0.1),
    ("rankML", 9, "pauli", 1000, 1, 0.01),
    ("hedgedML", 7, "pauli", 1000, 1, 0.01),
    *(("ML", 4, "pauli", 1000, runs, 0.01) for runs in (100, 1000)),
    ("ML", 4, "pauli", 10**9, 100, 0.01),
]


def measure(
    method: str, qubits: int, design: str, shots: int, runs: int, tolerance: float
) -> dict[str, Any]:
    rho = harness.make_state("rank 2", qubits)
    counts = qtpipe.simulate(rho, named_design(design, qubits, 1), shots, runs, seed=1)
    fit, seconds = harness.timed(lambda: qtpipe.estimate(counts, method, tolerance=tolerance), 1)
    assert fit.converged.all()
    return {"seconds": seconds, "steps": fit.iterations.mean(), "gap": fit.gap.max()}


def rows() -> Iterator[list[object]]:
    for case in CASES:
        found = harness.finished("benchmarks.scale", case, threads=2)
        yield [
            *case[:3],
            f"{case[3]:,}",
            f"{case[4]:,}",
            harness.duration(found["seconds"]),
            f"{found['mb']:,}",
            f"{found['steps']:.0f}",
            f"{found['gap']:.2g}",
        ]


def main() -> None:
    header = ["Method", "Qubits", "Design", "Shots", "Runs", "Time", "Peak MB"]
    harness.publish("scale", [*header, "Steps", "Gap"], rows())


if __name__ == "__main__":
    harness.serve(measure, main)
