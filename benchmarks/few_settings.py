"""Fits and reports on few settings: alone, beside an earlier commit, or at ten times the size.

python -m benchmarks.few_settings now|COMMIT [WORD]    only the cases whose name has WORD
python -m benchmarks.few_settings larger [WORD]

The state is GHZ with 10% white noise, a fit stops at a gap of 0.1, and there are two threads.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import unitary_group

import qtpipe
from benchmarks import harness

# Name -> work, qubits, design, settings, shots.
CASES = {
    "ML, n=8, 500 local bases": ("fit", 8, "local", 500, 150),
    "ML, n=10, 500 local bases": ("fit", 10, "local", 500, 150),
    "ML, n=10, 500 Pauli settings": ("fit", 10, "pauli", 500, 150),
    "Report, n=6, 200 local bases": ("report", 6, "local", 200, 150),
    "Report, n=8, 200 Pauli settings": ("report", 8, "pauli", 200, 150),
    "100 reports, n=6, 17 settings, 50 shots, no error bars": ("series", 6, "pauli", 17, 50),
    "Report, n=8, all settings, 1,000 shots": ("report", 8, "pauli", 3**8, 1000),
}
LARGER = {
    f"{qubits} | {settings:,} {kind} | {shots:,}": ("fit", qubits, kind, settings, shots)
    for qubits, kind, usual in (
        (8, "local", 500),
        (10, "local", 500),
        (10, "pauli", 500),
        (12, "pauli", 1000),
        (12, "local", 200),
    )
    for settings, shots in ((usual, 150), (10 * usual, 150), (usual, 1500))
}


def prepared(work: str, qubits: int, kind: str, settings: int, shots: int) -> Callable[[], Any]:
    rng, rho = np.random.default_rng(1), qtpipe.named_state("ghz", qubits, noise=0.1)
    if kind == "local":
        bases = unitary_group.rvs(2, settings * qubits, rng)
        design = qtpipe.local_design(bases.reshape(settings, qubits, 2, 2))
    else:
        digits = np.sort(rng.permutation(3**qubits)[:settings])[:, None] // 3 ** np.arange(qubits)
        names = ["".join("XYZ"[x % 3] for x in row[::-1]) for row in digits]
        design = qtpipe.pauli_design(qubits, names)
    counts = qtpipe.simulate(rho, design, shots, 100 if work == "series" else None, seed=1)
    if work == "fit":
        return partial(qtpipe.estimate, counts, tolerance=0.1)
    target = qtpipe.named_state("ghz", qubits)
    if work == "report":
        return partial(qtpipe.analyse, counts, target=target)
    rows = [
        (run, names[setting], f"{outcome:0{qubits}b}", counts.table[run, setting, outcome])
        for run, setting, outcome in np.argwhere(counts.table)
    ]
    table = pd.DataFrame(rows, columns=["run", "setting", "outcome", "count"])
    series = qtpipe.read_series(table, by="run")
    return partial(qtpipe.analyse_series, series, target=target, bootstrap=0)


def measure(name: str) -> dict[str, Any]:
    warnings.simplefilter("ignore", qtpipe.TomographyWarning)
    work = prepared(*(CASES | LARGER)[name])
    began = time.perf_counter()
    result = work()
    seconds = time.perf_counter() - began
    assert getattr(result, "converged", True)
    steps = int(getattr(result, "iterations", 0))
    return {"seconds": seconds, "steps": steps, "package": qtpipe.__file__}


def larger_rows(word: str) -> Iterator[list[object]]:
    for name in (x for x in LARGER if word in x):
        found = harness.finished("benchmarks.few_settings", [name], 2)
        yield [name, harness.duration(found["seconds"]), f"{found['mb']:,}", found["steps"]]


def main(commit: str, word: str = "") -> None:
    if commit == "larger":
        header = ["Qubits", "Settings", "Shots", "Time", "Peak MB", "Steps"]
        return harness.publish("few_settings_larger", header, larger_rows(word))
    threads = {name: 2 for name in CASES if word in name}
    harness.compare("few_settings", commit, threads)


if __name__ == "__main__":
    harness.serve(measure, main)
