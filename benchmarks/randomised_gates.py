"""Coverage and error of `qtpipe process --randomised`, with new draws for each simulated data set.

Each row has the ranges over two gates, each with every kind of noise. The plain shadow is computed
here from its textbook formula, on the same counts.
"""

import argparse
from collections.abc import Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from benchmarks.randomised import planned
from qtpipe import Counts, pauli_design, process_design, simulate
from qtpipe.core.channels.forms import state_of_kraus
from qtpipe.core.channels.named import named_gate
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.readout import with_calibration
from qtpipe.core.numerics.kronecker import apply_kronecker
from qtpipe.core.numerics.linalg import Array, inner
from qtpipe.core.numerics.paulis import PAULIS
from qtpipe.core.states.noise import with_noise

_SIX, _FOUR = "01+-ij", "01+i"
_NAMED = {1: "h", 2: "cnot", 3: "toffoli"}
_FLIPS = np.array([[0.96, 0.08], [0.04, 0.92]])
_CALIBRATION_SHOTS = 1000


class Case(NamedTuple):
    qubits: int
    draws: int  # with replacement
    shots: int  # in each draw
    inputs: str = _SIX
    readout: bool = False


CASES = [
    *(Case(1, *size) for size in ((20, 1), (40, 1), (300, 1), (20, 1000))),
    *(Case(2, *size) for size in ((100, 1), (1000, 1), (20, 1000), (100, 10), (200, 1000))),
    *(Case(3, *size) for size in ((300, 1), (2400, 1), (50, 1000), (500, 100))),
    Case(1, 20, 1000, _FOUR),
    *(Case(2, *size, x) for x in (_FOUR, "tetrahedral") for size in ((200, 1), (60, 1000))),
    *(Case(3, 2400, 1, x) for x in (_FOUR, "tetrahedral")),
    Case(3, 300, 100, _FOUR),
    Case(2, 200, 1000, readout=True),
]


def channels(qubits: int) -> Iterator[tuple[str, Array, Array]]:
    """A name, the target's Choi state, and the true one."""
    rng, d = np.random.default_rng(qubits), 2**qubits
    haar = np.linalg.qr(rng.standard_normal((d, d, 2)) @ [1, 1j])[0]
    axes = rng.standard_normal((qubits, 3))
    spins = np.tensordot(axes / np.linalg.norm(axes, axis=1, keepdims=True), PAULIS[1:], 1)
    turn = reduce(np.kron, np.cos(0.15) * np.eye(2) - 1j * np.sin(0.15) * spins)
    phase = np.kron(np.diag([1, 1j]), np.eye(d // 2))
    for name, gate in ((_NAMED[qubits], named_gate(_NAMED[qubits])), ("random", haar)):
        target = state_of_kraus(gate)
        yield f"{name}, perfect", target, target
        for noise, strength in (("depolarising", 0.03), ("dephasing", 0.1), ("damping", 0.1)):
            yield f"{name}, {noise}", target, with_noise(target, {noise: strength}, qubits)
        yield f"{name}, turned", target, state_of_kraus(turn @ gate)
        yield f"{name}, wrong", target, state_of_kraus(phase @ gate)


@cache
def all_pairs(case: Case) -> Design:
    readout = _FLIPS if case.readout else None
    return process_design(pauli_design(case.qubits, readout=readout), case.inputs)


def draw(case: Case, choi: Array, rng: np.random.Generator) -> Counts:
    """Equal pairs are added up, as a reader does."""
    pairs, times = np.unique_counts(rng.integers(all_pairs(case).settings, size=case.draws))
    counts = simulate(choi, all_pairs(case).select(pairs), case.shots * times, seed=rng)
    if not case.readout:
        return counts
    tallies = rng.multinomial(_CALIBRATION_SHOTS, _FLIPS.T, (case.qubits, 2)).swapaxes(1, 2)
    calibrated = with_calibration(pauli_design(case.qubits), tallies)
    return Counts(process_design(calibrated, case.inputs).select(pairs), counts.table)


def plain_scores(case: Case, target: Array) -> Array:
    """A shot stands for the product of (3 input - I)^T and of 3 |b><b| - I over the qubits."""
    n, whole = case.qubits, all_pairs(case._replace(readout=False))
    number = 6 if case.inputs == _SIX else 4
    # The mean of a qubit's inputs is I / 2.
    inverses = [3 * np.eye(number) - 2 / number] * n + [np.eye(3**n)] + [3 * np.eye(2) - 1] * n
    scores = apply_kronecker(inverses, whole.probabilities(target).reshape(1, -1))
    return scores.reshape(whole.settings, -1) / 2**n


def measure(case: Case, target: Array, choi: Array, runs: int, seed: int) -> dict[str, float]:
    truth, scores, rows = inner(target, choi), plain_scores(case, target), []
    for run in range(runs):
        counts = draw(case, choi, np.random.default_rng([seed, run]))
        plan, unbiased = planned(counts, target, run)
        if plan.obstacle_to_randomness():
            continue
        # So few pairs hardly ever measure the whole target, and checking that is most of the work.
        if len(counts.table) < len(scores) / 2 and case.qubits > 1:
            unbiased.ls_fidelity = None
        found, pairs = unbiased.fidelity, counts.design.arrays()["pairs"]
        assert found
        plain = inner(scores[pairs], counts.table) / counts.shots.sum()
        rows.append([found.value, plain, *found.interval, truth + bool(unbiased.warnings)])
    errors, plain_errors, low, high, warned = (np.array(rows) - truth).T
    error, has_plain = np.sqrt(np.mean(errors**2)), case.inputs != _FOUR and not case.readout
    return {
        "Coverage": np.mean((low <= 1e-9) & (high >= -1e-9)),
        "Error": error,
        "Error / plain shadow's": error / np.sqrt(np.mean(plain_errors**2))
        if has_plain
        else np.nan,
        "Median width": np.median(high - low),
        "Warned": warned.mean(),
        "Refused": 1 - len(rows) / runs,
    }


def _span(values: list[float], name: str) -> str:
    form = ".1%" if name == "Coverage" else ".0%" if name in ("Warned", "Refused") else ".3f"
    ends = (f"{x:{form}}" for x in (min(values), max(values)))
    return "" if np.isnan(values[0]) else "–".join(dict.fromkeys(ends))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("qubits", nargs="*", type=int, default=[1, 2, 3])
    parser.add_argument("--runs", type=int, default=200, help="data sets for each channel")
    parser.add_argument("--each", action="store_true", help="also print a row for each channel")
    arguments = parser.parse_args()
    for case in (x for x in CASES if x.qubits in arguments.qubits):
        rows = {
            name: measure(case, target, choi, arguments.runs, seed)
            for seed, (name, target, choi) in enumerate(channels(case.qubits))
        }
        columns = {key: [x[key] for x in rows.values()] for key in next(iter(rows.values()))}
        cells = "; ".join(f"{key} {_span(x, key)}" for key, x in columns.items())
        print(f"{case}: mean coverage {np.mean(columns['Coverage']):.1%}; {cells}", flush=True)
        for name, row in rows.items() if arguments.each else ():
            print(f"    {name}:", *(_span([x], key) for key, x in row.items()), flush=True)


if __name__ == "__main__":
    main()
