"""A repeated gate: the whole command's time and memory, and pyGSTi on the same counts and model.

The gate is sx, CZ or a chain of two CZs, with an infidelity of 0.006 and readout errors up to 4%.
Each qubit has the inputs 0, 1, + and i. The runs have 0, 1, 3 and 9 repeats, and 1,000 simulated
shots for each setting.

    python -m benchmarks.repeated_gates [command | pygsti | widths | plain]
"""

import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import qtpipe
from benchmarks import harness
from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.gates.records import Budget
from qtpipe.study.stages.gate_scores import beside_the_budget, score_gates
from qtpipe.study.stages.gate_simulator import simulate_gate
from qtpipe.study.stages.gate_specs import GateSpec
from qtpipe.study.stages.gate_table import summarise_scores


def _spec(qubits: int) -> GateSpec:
    return GateSpec("clifford", qubits, 0.006, apparatus_error=0.04)


def _command(qubits: int, *options: str) -> dict[str, Any]:
    """From the start of Python to the printed report."""
    truth, counts = simulate_gate(_spec(qubits), 1)
    words = (map("".join, product(x, repeat=qubits)) for x in ("01+i", "XYZ", "01"))
    labels = product(map(str, counts.repeats), *words)
    lines = (f"{','.join(x)},{n}\n" for x, n in zip(labels, counts.table.ravel(), strict=True))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "runs.csv").write_text("k,prepared,setting,outcome,count\n" + "".join(lines))
        np.save(Path(folder, "gate.npy"), truth.target)
        command = [str(Path(sys.executable).with_name("qtpipe")), "process", "runs.csv"]
        command += ["--repeats", "k", "--target", "gate.npy", *options]
        seconds = harness.timed(lambda: subprocess.check_output(command, cwd=folder), 8)[1]
    return {
        "seconds": seconds,
        "peak": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10,
    }


def _race(work: str, qubits: int) -> dict[str, Any]:
    truth, counts = simulate_gate(_spec(qubits), 1)
    if work.startswith("pyGSTi"):
        from benchmarks import pygsti_peer

        is_physical = "physical" in work
        peer = pygsti_peer.fit(
            counts.table, counts.repeats.tolist(), "01+i", truth.target, is_physical
        )
        seconds, transfer, likelihood = peer.seconds, peer.transfer, peer.log_likelihood
        fidelity = f"{peer.fidelity:.4f}"
    else:
        qtpipe.analyse(counts, target=truth.target)  # so that imports are not timed
        report, seconds = harness.timed(lambda: qtpipe.analyse(counts, target=truth.target), 3)
        fit, own = report["estimates"]["ML"], report["unbiased_fidelity"]
        transfer, likelihood = np.array(fit["transfer"]), fit["log_likelihood"]
        fidelity = (
            f"{fit['process_fidelity']:.4f}; unbiased {own['value']:.4f} ± {own['stderr']:.4f}"
        )
    # No gauge changes the determinant, which gives the incoherent error to first order.
    incoherent = 1 - np.linalg.det(transfer) ** (1 / len(transfer))
    found = [fidelity, f"{incoherent:.4f}", f"{likelihood:.1f}", f"{truth.fidelity:.4f}"]
    return {"seconds": seconds, "found": found}


def measure(work: str, qubits: int, *options: str) -> dict[str, Any]:
    return _command(qubits, *options) if work == "command" else _race(work, qubits)


def _measured(threads: int, *case: object) -> dict[str, Any]:
    return harness.finished("benchmarks.repeated_gates", case, threads)


def _command_rows() -> Iterator[list[object]]:
    for qubits, options in [*product((1, 2), ((), ("--out", "report"))), (3, ("--out", "report"))]:
        found = _measured(2, "command", qubits, *options)
        yield [qubits, " ".join(options[:1]), harness.duration(found["seconds"]), found["peak"]]


def _pygsti_rows() -> Iterator[list[object]]:
    for qubits in (1, 2):
        ours = 0.0
        for work in ("qtpipe, whole report", "pyGSTi, physical", "pyGSTi, trace preserving"):
            found = _measured(1, work, qubits)
            ours = ours or found["seconds"]
            times = harness.duration(found["seconds"]), f"{found['seconds'] / ours:.1f}"
            yield [qubits, work, *times, *found["found"]]


def _width_rows() -> Iterator[list[object]]:
    for qubits, number in ((1, 400), (2, 200)):
        row = next(summarise_scores(score_gates(_spec(qubits), range(number))))
        bound = row["width"] / row["width_over_bound"] / 3.92
        shown = f"{row['bias_in_stderrs']:+.2f}", f"{bound:.5f}", f"{row['width_over_bound']:.2f}"
        yield [qubits, number, f"{row['coverage']:.1%}", *shown]


def _plain_rows() -> Iterator[list[object]]:
    """The budget of plain process tomography, with a perfect apparatus."""
    covered = defaultdict(list)
    grid = product(
        (1, 2), ("clifford", "random"), (1e-4, 3e-3, 3e-2), (100, 3000), ("01+i", "01+-ij")
    )
    for cell, (qubits, gate, infidelity, shots, inputs) in enumerate(grid):
        spec = GateSpec(gate, qubits, infidelity, apparatus_error=0, shots=shots, inputs=inputs)
        own = defaultdict(list)
        for seed in range(100 * cell, 100 * cell + 40):
            truth, runs = simulate_gate(replace(spec, repeats=(0, 1)), seed)
            counts = qtpipe.Counts(runs.design, runs.table[1])
            report = qtpipe.analyse(counts, target=truth.target, bootstrap=60, seed=seed)
            ends = report["estimates"]["ML"]["intervals"]["unitarity"]
            unitarity = "unitarity", Quantity(value=0, interval=ends), truth.unitarity
            for name, x, true in (
                unitarity,
                *beside_the_budget(Budget.from_json(report["budget"]), truth),
            ):
                own[name].append(bool(x.interval and x.interval[0] <= true <= x.interval[1]))
        for name, found in own.items():
            covered[name].append(np.mean(found))
    return ([name, len(x), f"{np.mean(x):.1%}", f"{min(x):.0%}"] for name, x in covered.items())


_TABLES = {
    "command": (["Qubits", "With", "Time", "Peak MB"], _command_rows),
    "pygsti": (
        [
            "Qubits",
            "Work",
            "Time",
            "Over ours",
            "Fidelity",
            "1 - det^(1/d²)",
            "Log-likelihood",
            "Truth",
        ],
        _pygsti_rows,
    ),
    "widths": (
        ["Qubits", "Data sets", "Coverage", "Bias in standard errors", "Bound", "Width over it"],
        _width_rows,
    ),
    "plain": (["Quantity", "Cells", "Mean coverage", "Worst cell"], _plain_rows),
}


def main(*names: str) -> None:
    for name in names or _TABLES:
        header, rows = _TABLES[name]
        harness.publish(f"repeated_gates_{name}", header, rows())


if __name__ == "__main__":
    harness.serve(measure, main)
