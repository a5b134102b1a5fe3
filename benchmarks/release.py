"""Single fits in this checkout, alone or taking turns with an earlier commit on the same counts.

python -m benchmarks.release now|COMMIT [WORD]    only the cases whose name has WORD
"""

from typing import Any

import qtpipe
from benchmarks import harness
from benchmarks.harness import Array

# Name -> method, qubits, state, random bases (0 for Pauli), runs, gap, threads.
CASES = {
    "ML, n=2": ("ML", 2, "rank 2", 0, None, 0.01, 2),
    "ML, n=3": ("ML", 3, "rank 2", 0, None, 0.01, 2),
    "ML, n=4, batch of 100, one thread": ("ML", 4, "rank 2", 0, 100, 0.01, 1),
    "ML, n=4, the same on noisy GHZ": ("ML", 4, "noisy GHZ", 0, 100, 0.01, 1),
    "ML, n=8, gap 0.1": ("ML", 8, "rank 2", 0, None, 0.1, 2),
    "ML, n=8, GHZ with 10% white noise, gap 0.1": ("ML", 8, "white", 0, None, 0.1, 2),
    "ML, n=8, GHZ with 4% depolarising, gap 0.1": ("ML", 8, "local", 0, None, 0.1, 2),
    "posLS, n=8": ("posLS", 8, "rank 2", 0, None, 0.01, 2),
    "posGLS, n=8": ("posGLS", 8, "rank 2", 0, None, 0.01, 2),
    "ML, n=7, 200 random bases": ("ML", 7, "rank 2", 200, None, 0.01, 2),
    "ML, n=10, gap 0.1": ("ML", 10, "rank 2", 0, None, 0.1, 2),
}


def _depolarised(rho: Array, qubits: int, share: float) -> Array:
    """Written out here, as the earlier commit may have no noise models."""
    for qubit in range(qubits):
        parts = rho.reshape((2**qubit, 2, 2 ** (qubits - qubit - 1)) * 2)
        traced = (parts[:, 0, :, :, 0] + parts[:, 1, :, :, 1]) / 2
        mixed = (1 - share) * parts
        mixed[:, 0, :, :, 0] += share * traced
        mixed[:, 1, :, :, 1] += share * traced
        rho = mixed.reshape(rho.shape)
    return rho


def measure(name: str) -> dict[str, Any]:
    method, qubits, state, bases, runs, gap, _ = CASES[name]
    if state == "local":
        rho = _depolarised(qtpipe.named_state("ghz", qubits), qubits, 0.04)
    elif state == "white":
        rho = qtpipe.named_state("ghz", qubits, noise=0.1)
    else:
        rho = harness.make_state(state, qubits)
    design = qtpipe.random_design(qubits, bases, 1) if bases else qtpipe.pauli_design(qubits)
    counts = qtpipe.simulate(rho, design, 1000, runs, seed=1)
    fit, seconds = harness.timed(lambda: qtpipe.estimate(counts, method, tolerance=gap), 2)
    assert fit.converged.all()
    return {"seconds": seconds, "package": qtpipe.__file__}


def main(commit: str, word: str = "") -> None:
    harness.compare("release", commit, {name: x[-1] for name, x in CASES.items() if word in name})


if __name__ == "__main__":
    harness.serve(measure, main)
