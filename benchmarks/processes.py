"""Process tomography: ML beside Qiskit's CVXPY fitter, and the whole command. Two threads.

The gate is Haar-random, with 2% damping on each qubit and 3% white noise. Each qubit has the inputs
0, 1, + and i, and each setting 1,000 simulated shots.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import qtpipe
from benchmarks import harness
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.partial_trace import over_output
from qtpipe.core.states.noise import with_noise
from qtpipe.core.states.random import haar_isometries

CASES = [
    *((work, qubits) for qubits in (2, 3) for work in ("ML", "Qiskit")),
    *(("ML", qubits) for qubits in (4, 5)),
    ("ML, tetrahedral inputs", 4),
    *(("PLS", qubits) for qubits in (3, 4, 5)),
    *(("command", qubits) for qubits in (2, 3, 4)),
]


def _qiskit(counts: qtpipe.Counts, qubits: int) -> Array:
    from qiskit_experiments.library.tomography import basis, fitters

    # Qiskit numbers Z, X, Y as 0, 1, 2 and lists the rightmost qubit first.
    labels = np.array([*product(*[range(4)] * qubits, *[[1, 2, 0]] * qubits)])
    choi, _ = fitters.cvxpy_gaussian_lstsq(
        counts.table[None],
        counts.shots.astype(int),
        labels[:, qubits:][:, ::-1],
        labels[:, :qubits][:, ::-1],
        measurement_basis=basis.PauliMeasurementBasis(),
        preparation_basis=basis.PauliPreparationBasis(),
    )
    return np.reshape(choi, (4**qubits,) * 2)


def _command(counts: qtpipe.Counts, gate: Array, qubits: int) -> float:
    """From the start of Python to the printed report, with its default error bars."""
    labels = product(*(map("".join, product(x, repeat=qubits)) for x in ("01+i", "XYZ", "01")))
    lines = (f"{','.join(x)},{n}\n" for x, n in zip(labels, counts.table.ravel(), strict=True))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "counts.csv").write_text("prepared,setting,outcome,count\n" + "".join(lines))
        np.save(Path(folder, "gate.npy"), gate)
        words = [str(Path(sys.executable).with_name("qtpipe")), "process", "counts.csv"]
        words += ["--target", "gate.npy"]
        return harness.timed(lambda: subprocess.check_output(words, cwd=folder), 4)[1]


def measure(work: str, qubits: int) -> dict[str, Any]:
    d = 2**qubits
    gate = haar_isometries((d, d), np.random.default_rng(1))
    truth = d * with_noise(qtpipe.choi_matrix(gate) / d, {"damping": 0.02, "white": 0.03}, qubits)
    inputs = "tetrahedral" if "tetrahedral" in work else "01+i"
    design = qtpipe.process_design(qtpipe.pauli_design(qubits), inputs)
    counts = qtpipe.simulate(truth, design, 1000, seed=1)
    if work == "command":
        return {"seconds": _command(counts, gate, qubits)}

    def fit() -> Array:
        if work == "Qiskit":
            return _qiskit(counts, qubits)
        found = qtpipe.estimate(counts, work.partition(",")[0], tolerance=0.1)
        assert found.converged
        return d * found.rho

    if work == "Qiskit":  # so that its imports are not timed
        _qiskit(qtpipe.simulate("h", qtpipe.process_design(qtpipe.pauli_design(1)), 100, seed=1), 1)
    choi, seconds = harness.timed(fit, 2)
    return {
        "seconds": seconds,
        "error": np.linalg.norm((choi - truth) / d) ** 2,
        "marginal": np.abs(over_output(choi, d) - np.eye(d)).max(),
    }


def rows() -> Iterator[list[object]]:
    ours = {}
    for work, qubits in CASES:
        found = harness.finished("benchmarks.processes", (work, qubits), threads=2)
        if work == "ML":
            ours[qubits] = found["seconds"]
        row = [work, qubits, harness.duration(found["seconds"])]
        row += [f"{found['seconds'] / ours[qubits]:.0f}" if work == "Qiskit" else ""]
        if work != "command":
            row += [f"{found['mb']:,}", f"{found['error']:.1e}", f"{found['marginal']:.0e}"]
        yield row + [""] * (7 - len(row))


def main() -> None:
    header = ["Work", "Qubits", "Time", "Over ML's", "Peak MB", "Squared error of J/d"]
    harness.publish("processes", [*header, "Error in the trace"], rows())


if __name__ == "__main__":
    harness.serve(measure, main)
