"""How often the study's intervals for paired differences and slopes cover, by the number of runs.

    python -m benchmarks.study_intervals

Many simulated runs of each cell stand for the population, and studies are drawn from them.
"""

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np

import qtpipe
from qtpipe.core.numerics.linalg import Array
from qtpipe.study.stages.run_statistics import mean_of, slope_of

POPULATION, STUDIES, RUNS = 3000, 1000, (10, 30, 100)
SHOTS, METHODS, LOSSES = (20, 200, 2000), ("LS", "PLS", "TLS", "rankML"), ("frobenius", "trace")
STATES = {
    "pure qubit": qtpipe.random_state(1, 1, 1),
    "rank 2 of 3 qubits": qtpipe.random_state(3, 2, 1),
    "GHZ": qtpipe.named_state("ghz", 2),
    "GHZ with 2% noise": qtpipe.named_state("ghz", 2, noise=0.02),
}


def population(rho: Array) -> dict[tuple[str, str], Array]:
    """The losses (shots, runs) of each method."""
    design, found = qtpipe.pauli_design(len(rho).bit_length() - 1), defaultdict(list)
    for shots in SHOTS:
        counts = qtpipe.simulate(rho, design, shots, POPULATION, seed=shots)
        for method in ("ML", *METHODS):
            estimates = qtpipe.estimate(counts, method).rho
            for loss in LOSSES:
                found[method, loss].append(qtpipe.loss(loss, estimates, rho))
    return {key: np.array(losses) for key, losses in found.items()}


def main() -> None:
    rng = np.random.default_rng(1)
    covered: dict[tuple[str, int], dict[str, Any]] = defaultdict(dict)
    samples = np.array(SHOTS, float)
    for name, rho in STATES.items():
        losses = population(rho)
        for method, loss, runs in product(METHODS, LOSSES, RUNS):
            own, studies = losses[method, loss], rng.integers(POPULATION, size=(STUDIES, runs))
            truth, case = slope_of(samples, own).value, f"{name}, {method}, {loss}"
            slopes = (slope_of(samples, own[:, study]) for study in studies)
            covered["slope", runs][case] = np.mean([x.low <= truth <= x.high for x in slopes])
            for shots, differences in zip(SHOTS, own - losses["ML", loss], strict=True):
                truth, means = differences.mean(), map(mean_of, differences[studies])
                share = np.mean([x.low <= truth <= x.high for x in means])
                covered["difference", runs][f"{case}, {shots} shots"] = share
    for (what, runs), shares in sorted(covered.items()):
        worst, values = min(shares, key=shares.__getitem__), list(shares.values())
        print(
            f"{what}, {runs} runs: median {np.median(values):.1%}, {sum(x < 0.9 for x in values)} "
            f"of {len(values)} cases under 90%, worst {shares[worst]:.1%} ({worst})"
        )


if __name__ == "__main__":
    main()
