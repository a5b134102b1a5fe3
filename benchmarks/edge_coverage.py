"""Coverage where counts are selected, errors are rare, or a few random settings matter most.

python -m benchmarks.edge_coverage [WORD]    only the cases whose name has WORD
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import expm

import qtpipe
from benchmarks import harness, randomised
from benchmarks.harness import Array
from qtpipe import Counts, Design, analyse, pauli_design, simulate
from qtpipe.core.designs.readout import with_calibration, with_readout
from qtpipe.core.numerics.linalg import inner
from qtpipe.core.states.noise import with_noise
from qtpipe.study.stages.state_families import draw_family

Trial = tuple[float, dict[str, Any]]  # the truth, and the report's entry for it


def rare_flips(qubits: int, observable: str, flip: float, flipped: int, seed: int) -> Trial:
    """100 shots of a GHZ state along Z, in which the first qubits sometimes flip."""
    rng, chances = np.random.default_rng(seed), flip * (np.arange(qubits) < flipped)
    bits = rng.integers(2, size=(100, 1)) ^ (rng.random((100, qubits)) < chances)
    table = pd.DataFrame({"setting": "Z" * qubits, "outcome": ["".join(map(str, x)) for x in bits]})
    series = qtpipe.analyse_series(qtpipe.read_series(table), "none", observables=observable)
    truth = 0.0
    for term in observable.replace("- ", "+ -").split("+ "):
        pair = [int(x.strip("-Z")) for x in term.split()]
        truth += (-1 if "-" in term else 1) * np.prod(1 - 2 * chances[pair])
    return truth, series["datasets"][0]["observables"][0]


def leaky_gate(loss: float, shots: int, lossy: bool, seed: int) -> Trial:
    """A CZ gate with 2% of white noise, which loses some of |11>."""
    design, rng = qtpipe.process_design(pauli_design(2)), np.random.default_rng(seed)
    kept = np.repeat(np.sqrt([1, 1, 1, 1 - loss]), 4)
    target = qtpipe.choi_matrix("cz") / 4
    state = (0.98 * target + 0.02 * np.eye(16) / 16) * np.outer(kept, kept)
    chances = design.probabilities(state).clip(0) * (1 - 1e-12)
    counts = rng.multinomial(shots, np.column_stack([chances, 0 * chances[:, 0]]))
    words = product(
        *(map("".join, product(x, x)) for x in ("01+i", "XYZ")), ["00", "01", "10", "11", "22"]
    )
    table = pd.DataFrame(words, columns=["prepared", "setting", "outcome"]).assign(
        count=counts.ravel()
    )
    read = qtpipe.read_counts(table, process=True, drop_leakage=True, lossy=lossy)
    return float(inner(target, state)), analyse(read, "none", target="cz")["unconditional_fidelity"]


@cache
def parity_design() -> Design:
    """441 displaced parities, on 16 levels."""
    lowering, axis = np.diag(np.sqrt(np.arange(1, 120)), 1), np.linspace(-2.5, 2.5, 21)
    shifts = [expm((x + 1j * y) * lowering.T - (x - 1j * y) * lowering) for x in axis for y in axis]
    evens = np.array([(x[:, ::2] @ x[:, ::2].conj().T)[:16, :16] for x in shifts])
    return qtpipe.povm_design(np.stack([evens, np.eye(16) - evens], axis=1))


def cat_state(seed: int) -> Trial:
    """ML's fidelity, for alpha = 2, with a tenth of the odd cat mixed in."""
    coherent = np.cumprod([1, *(2 / np.sqrt(np.arange(1, 16)))])
    even, odd = (
        np.outer(x, x) / (x @ x) for x in (coherent * (np.arange(16) % 2 == k) for k in (0, 1))
    )
    counts = simulate(0.9 * even + 0.1 * odd, parity_design(), 100, seed=seed)
    ml = analyse(counts, target=even, bootstrap=60, seed=seed)["estimates"]["ML"]
    return 0.9, {"interval": ml["intervals"]["fidelity"]}


def dephased(kind: str, qubits: int, settings: int, basis: str, noise: float, seed: int) -> Trial:
    target = draw_family({"kind": kind}, qubits, np.random.default_rng(0))
    rho = with_noise(target, {"dephasing": noise})
    counts = randomised.draw(rho, basis, settings, 5000, seed)
    _, unbiased = randomised.planned(counts, target, seed)
    assert unbiased.fidelity
    return float(inner(target, rho)), unbiased.fidelity.quantity().to_json()


def dephased_purity(kind: str, qubits: int, settings: int, basis: str, seed: int) -> Trial:
    target = draw_family({"kind": kind}, qubits, np.random.default_rng(0))
    rho = with_noise(target, {"dephasing": 0.2})
    counts = randomised.draw(rho, basis, settings, 5000, seed)
    plan, unbiased = randomised.planned(counts, target, seed)
    return float(inner(rho, rho)), plan.purity(unbiased).quantity().to_json()


def rough_calibration(qubits: int, flip: float, shots: int, seed: int) -> Trial:
    """A GHZ state with 5% of white noise. Each 1 is misread with this chance, and 0 less often."""
    rng, flips = np.random.default_rng(seed), np.array([[1 - flip / 3, flip], [flip / 3, 1 - flip]])
    target, design = qtpipe.named_state("ghz" if qubits > 1 else "1", qubits), pauli_design(qubits)
    rho = with_noise(target, {"white": 0.05})
    table = simulate(rho, with_readout(design, flips), 20_000, seed=rng).table
    tallies = rng.multinomial(shots, flips.T, size=(qubits, 2)).swapaxes(1, 2)
    report = analyse(Counts(with_calibration(design, tallies), table), "none", target=target)
    return float(inner(target, rho)), report["unbiased_fidelity"]


def cases() -> Iterator[tuple[str, int, Callable[[int], Trial]]]:
    difference, chain = "Z0 Z1 - Z2 Z3", " + ".join(f"Z{q} Z{q + 1}" for q in range(13))
    for qubits, flipped in ((4, 4), (4, 2), (14, 14), (14, 2)):
        name = f"A difference; {flipped} of {qubits} qubits flip"
        yield name, 400, partial(rare_flips, qubits, difference, 0.005, flipped)
    yield "A sum of 13 terms; 0.2% flips", 400, partial(rare_flips, 14, chain, 0.002, 14)
    for loss, shots, lossy in ((0.02, 1000, False), (0.02, 1000, True), (0.5, 200, True)):
        name = f"Unconditional; {loss:.0%} loss{', --lossy' if lossy else ''}"
        yield name, 400, partial(leaky_gate, loss, shots, lossy)
    for qubits, flip, shots in ((1, 0.05, 50), (1, 0.02, 100), (2, 0.03, 50), (3, 0.03, 300)):
        name = f"Calibration from {shots} shots; n = {qubits}, {flip:.0%} misread"
        yield name, 200, partial(rough_calibration, qubits, flip, shots)
    for size, kind in product(
        ((4, 45, "pauli"), (5, 60, "pauli"), (4, 35, "local")), ("ghz", "cluster", "w")
    ):
        name = f"Purity; {size[0]} qubits, {size[1]} {size[2]}; {kind}"
        yield name, 200, partial(dephased_purity, kind, *size)
    sizes = (4, 60, "pauli"), (4, 20, "pauli"), (6, 100, "pauli"), (8, 200, "pauli")
    for size, kind, noise in product(
        (*sizes, (4, 30, "local"), (6, 60, "local")), ("ghz", "cluster", "w"), (0.08, 0.3)
    ):
        name = f"Random; {size[0]} qubits, {size[1]} {size[2]}; {kind}, dephased by {noise}"
        yield name, 200, partial(dephased, kind, *size, noise)
    yield "Cat state, by ML", 100, cat_state


def summary(runs: int, trial: Callable[[int], Trial]) -> list[str]:
    truths, entries = zip(*map(trial, range(runs)), strict=True)
    ends: Array = np.array([x["interval"] for x in entries]).T
    covered = (ends[0] <= truths) & (truths <= ends[1])
    return [str(runs), f"{covered.mean():.1%}", f"{np.median(ends[1] - ends[0]):.2g}"]


def main(word: str = "") -> None:
    warnings.simplefilter("ignore", qtpipe.TomographyWarning)  # of loss that depends on the input
    rows = ([name, *summary(runs, trial)] for name, runs, trial in cases() if word in name)
    harness.publish("edge_coverage", ["Case", "Data sets", "Coverage", "Median width"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
