"""Coverage and error of `--randomised`, with new settings for each simulated data set.

The plain shadow is computed here from its textbook formula, on the same counts.
"""

import argparse
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.core.counts import Counts, simulate
from qtpipe.core.designs.families import named_design
from qtpipe.core.designs.pauli import PauliDesign
from qtpipe.core.numerics.kronecker import apply_kronecker
from qtpipe.core.numerics.linalg import Array, dagger, inner
from qtpipe.core.numerics.paulis import PAULIS
from qtpipe.core.states.named import named_state
from qtpipe.core.states.noise import with_noise
from qtpipe.core.states.random import random_state
from qtpipe.reporting import plan_for

# Qubits, settings, shots, and the data sets for the fidelity and for the purity, which needs fits.
SIZES = {
    "6": (6, 100, 150, 400, 50),
    "8": (8, 200, 150, 200, 50),
    "10": (10, 500, 150, 50, 0),
    "few": (8, 50, 150, 200, 0),
    "shots": (6, 100, 1500, 200, 100),
    "single": (6, 2000, 1, 200, 200),
}


def states(qubits: int) -> dict[str, tuple[Array, Array]]:
    """Each target, and the true state."""
    ghz, w, haar = named_state("ghz", qubits), named_state("w", qubits), random_state(qubits, 1, 1)
    axes = np.random.default_rng(1).standard_normal((qubits, 3))
    spins = np.tensordot(axes / np.linalg.norm(axes, axis=1, keepdims=True), PAULIS[1:], 1)
    turn = reduce(np.kron, np.cos(0.1) * np.eye(2) - 1j * np.sin(0.1) * spins)
    return {
        "GHZ, white": (ghz, with_noise(ghz, {"white": 0.1})),
        "GHZ, dephased": (ghz, with_noise(ghz, {"dephasing": 0.1})),
        "GHZ, turned": (ghz, with_noise(turn @ ghz @ dagger(turn), {"damping": 0.02})),
        "W, white": (w, with_noise(w, {"white": 0.1})),
        "W, turned": (w, with_noise(turn @ w @ dagger(turn), {"damping": 0.02})),
        "Random, white": (haar, with_noise(haar, {"white": 0.1})),
    }


def draw(rho: Array, kind: str, settings: int, shots: int, seed: int) -> Counts:
    """Pauli settings are drawn with replacement, and equal ones are added up, as a reader does."""
    qubits, rng = len(rho).bit_length() - 1, np.random.default_rng([seed, 1])
    if kind == "local":
        return simulate(rho, named_design(f"local{settings}", qubits, seed), shots, seed=rng)
    indices, times = np.unique_counts(rng.integers(3**qubits, size=settings))
    return simulate(rho, PauliDesign(qubits, indices), shots * times, seed=rng)


def plain_shadow(counts: Counts, target: Array) -> float:
    inverse = [np.array([[2.0, -1], [-1, 2]])] * (counts.design.qubits or 0)
    scores = apply_kronecker(inverse, counts.design.probabilities(target))
    return float(inner(scores, counts.table) / counts.shots.sum())


def planned(counts: Counts, target: Array, seed: int) -> tuple[Any, Unbiased]:
    """The settings are taken as random, whatever the test of them would say."""
    plan: Any = plan_for(counts, {"methods": ["none"], "target": target, "seed": seed})
    return plan, Unbiased(counts, None, replace(plan.bars, shadows=plan.shadows), plan.fitter())


def row(size: str, kind: str, target: Array, rho: Array, share: float, with_purity: bool) -> str:
    _, settings, shots, runs, purity_runs = SIZES[size]
    fidelities, purities = [], []
    for seed in range(round(share * runs)):
        counts = draw(rho, kind, settings, shots, seed)
        plan, unbiased = planned(counts, target, seed)
        found = unbiased.fidelity
        assert found
        plain, warned = plain_shadow(counts, target), bool(unbiased.warnings)
        fidelities.append([found.value, *found.interval, plain, warned])
        if with_purity and seed < share * purity_runs:
            purity = plan.purity(unbiased)
            purities.append([purity.value, *purity.interval])
    table, truth = np.array(fidelities).T, inner(target, rho)
    errors, plain_errors = np.abs(table[[0, 3]] - truth)
    error = np.sqrt(np.mean(errors**2))
    cells = [_covered(table, truth), f"{error:.3f}", f"{np.sqrt(np.mean(plain_errors**2)):.3f}"]
    cells += [f"{np.median(table[2] - table[1]):.3f}", f"{errors.max() / error:.1f}"]
    cells.append(f"{table[4].mean():.0%}")
    if purities:
        table, truth = np.array(purities).T, inner(rho, rho)
        cells += [_covered(table, truth), f"{np.sqrt(np.mean((table[0] - truth) ** 2)):.3f}"]
    return " | ".join(cells)


def _covered(table: Array, truth: Array) -> str:
    return f"{np.mean((table[1] <= truth) & (truth <= table[2])):.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=list(SIZES), help=f"of {', '.join(SIZES)}")
    parser.add_argument("--share", type=float, default=1, help="of the data sets to simulate")
    parser.add_argument("--no-purity", action="store_true", help="which takes most of the time")
    arguments = parser.parse_args()
    print(
        "| Size | Settings | State | Coverage | Error | Plain shadow's | Median width | "
        "Largest error / error | Warned | Purity: coverage | Purity: error |"
    )
    for size, kind in product(arguments.sizes, ("pauli", "local")):
        if (size, kind) == ("single", "local"):  # so many bases determine the state
            continue
        for name, (target, rho) in states(SIZES[size][0]).items():
            cells = row(size, kind, target, rho, arguments.share, not arguments.no_purity)
            print(f"| {size} | {kind} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
