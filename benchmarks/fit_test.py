"""The level of the fit test: how often a right model gets a small p-value, and a large one.

python -m benchmarks.fit_test [WORD]    only the cases whose name has WORD
"""

import sys
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

import qtpipe
from benchmarks import harness
from benchmarks.harness import Array
from qtpipe import Counts, Design, named_state, pauli_design, process_design, random_state
from qtpipe.core.designs.readout import with_calibration, with_readout
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_names
from qtpipe.study.stages.gates import draw_gate

_FLIPS = np.array([[0.97, 0.08], [0.03, 0.92]])


class Case(NamedTuple):
    """`readout` is empty, "exact", or a calibration from 100 shots: "by qubit", "full", or
    "contrasts", which has one for each Pauli string. With "efficiencies" the qubits are photons,
    whose unequal detectors are fitted."""

    truth: Array
    design: Design
    shots: int
    readout: str = ""
    runs: int = 400


def gate(name: str, qubits: int, noise: float) -> tuple[Array, Design]:
    choi = (1 - noise) * qtpipe.choi_matrix(name) + noise * np.eye(4**qubits) / 2**qubits
    return choi, process_design(pauli_design(qubits))


def damped_gate(qubits: int) -> tuple[Array, Design]:
    _, noisy = draw_gate({"gate": "random", "noise": "damped", "strength": 0.02}, qubits, 1)
    return 2**qubits * noisy, process_design(pauli_design(qubits))


def state(name: str, qubits: int, noise: float, *settings: str) -> tuple[Array, Design]:
    return named_state(name, qubits, noise=noise), pauli_design(qubits, list(settings) or None)


CASES: dict[str, Callable[[], Case]] = {
    "Bell": lambda: Case(*state("ghz", 2, 0), 5000, "exact"),
    "Bell, 5% noise": lambda: Case(*state("ghz", 2, 0.05), 1000, "exact"),
    "Bell, calibrated": lambda: Case(*state("ghz", 2, 0), 5000, "by qubit"),
    "Bell, calibrated in full": lambda: Case(*state("ghz", 2, 0), 5000, "full"),
    "Bell, 10% noise, calibrated": lambda: Case(*state("ghz", 2, 0.1), 5000, "by qubit"),
    "W on 3 qubits": lambda: Case(*state("w", 3, 0), 500, "exact"),
    "W on 3 qubits, calibrated": lambda: Case(*state("w", 3, 0), 1000, "full"),
    "Rank 4 on 3 qubits": lambda: Case(random_state(3, 4, 3), pauli_design(3), 200),
    "Rank 8 on 5 qubits": lambda: Case(random_state(5, 8, 3), pauli_design(5), 100),
    "GHZ on 4 qubits, 5% noise, 50 shots": lambda: Case(*state("ghz", 4, 0.05), 50),
    "GHZ on 4 qubits, calibrated": lambda: Case(*state("ghz", 4, 0), 1000, "by qubit", 200),
    "GHZ on 4 qubits, two settings": lambda: Case(
        *state("ghz", 4, 0, "XXXX", "ZZZZ"), 1000, "exact"
    ),
    "Bell, as values with contrasts": lambda: Case(*state("ghz", 2, 0), 5000, "contrasts"),
    "Bell, with contrasts, a million shots": lambda: Case(*state("ghz", 2, 0), 10**6, "contrasts"),
    "W on 4 qubits, with contrasts": lambda: Case(*state("w", 4, 0), 5000, "contrasts", 200),
    "Bell, fitted efficiencies": lambda: Case(*state("ghz", 2, 0), 5000, "efficiencies"),
    "Bell, 10% noise, fitted efficiencies": lambda: Case(
        *state("ghz", 2, 0.1), 5000, "efficiencies"
    ),
    "Gate H, calibrated": lambda: Case(*gate("h", 1, 0), 1000, "by qubit"),
    "Gate CZ, 3% noise": lambda: Case(*gate("cz", 2, 0.03), 1000, "exact"),
    "Gate CZ, calibrated": lambda: Case(*gate("cz", 2, 0), 1000, "by qubit", 200),
    "Gate on 3 qubits, 2% noise, 100 shots": lambda: Case(*gate("cnot,h", 3, 0.02), 100, runs=100),
    "Random gate on 3 qubits, damped": lambda: Case(*damped_gate(3), 1000, runs=60),
}


def draw(case: Case, seed: int) -> Counts:
    rng, qubits = np.random.default_rng([seed, 1]), case.design.qubits or 0
    if case.readout == "contrasts":
        return _with_contrasts(case, rng)
    if case.readout == "efficiencies":
        return _with_efficiencies(case, rng)
    true = assumed = with_readout(case.design, _FLIPS) if case.readout else case.design
    if case.readout == "by qubit":
        tallies = rng.multinomial(100, _FLIPS.T, size=(qubits, 2)).swapaxes(1, 2)
        assumed = with_calibration(case.design, tallies)
    if case.readout == "full":
        tallies = rng.multinomial(100, reduce(np.kron, [_FLIPS] * qubits).T).T
        assumed = with_calibration(case.design, tallies)
    return Counts(assumed, qtpipe.simulate(case.truth, true, case.shots, seed=rng).table)


def _with_contrasts(case: Case, rng: np.random.Generator) -> Counts:
    qubits = case.design.qubits or 0
    strings = np.arange(1, 4**qubits)
    means = 0.86 * pauli_expectations(case.truth[None])[0, 1:]
    columns = {
        "setting": pauli_names(strings, qubits),
        "expectation": 2 * rng.binomial(case.shots, (1 + means) / 2) / case.shots - 1,
        "contrast": 2 * rng.binomial(100, 0.93, len(strings)) / 100 - 1,
    }
    table = pd.DataFrame(columns).assign(shots=case.shots, contrast_shots=100)
    return qtpipe.read_counts(table, layout={"columns": {x: x for x in table.columns}})


def _with_efficiencies(case: Case, rng: np.random.Generator) -> Counts:
    one = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, -1j], [1, 1j]])
    names = [a + b for a in "HVDARL" for b in "HVDARL"]
    design = qtpipe.projector_design(np.kron(one, one))
    gains = np.kron([1, 0.8] * 3, [1, 0.6] * 3)
    table = rng.poisson(9 * case.shots * gains * design.probabilities(case.truth)[0].clip(0))
    return qtpipe.read_counts(dict(zip(names, table.tolist(), strict=True)), efficiency="fit")


def summary(case: Case) -> list[str]:
    reports = (qtpipe.analyse(draw(case, run), bootstrap=0, seed=run) for run in range(case.runs))
    tests = [report["goodness_of_fit"] for report in reports]
    p, seen, expected = (
        np.array([x[key] for x in tests]) for key in ("p_value", "deviance", "expected")
    )
    shares = (p < 0.001, p < 0.01, p < 0.05, p > 0.95)
    return [
        str(case.runs),
        *(f"{x.mean():.1%}" for x in shares),
        f"{expected.mean() / seen.mean():.2f}",
    ]


def main(word: str = "") -> None:
    header = [
        "Case",
        "Data sets",
        "p < 0.001",
        "p < 0.01",
        "p < 0.05",
        "p > 0.95",
        "Expected / seen",
    ]
    rows = ([name, *summary(make())] for name, make in CASES.items() if word in name)
    harness.publish("fit_test", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
