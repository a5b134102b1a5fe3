"""Ways to choose the rank for rankML: Frobenius risk over that of ML, n=4, Pauli."""

from collections.abc import Iterator

import numpy as np

import qtpipe
from benchmarks import harness
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.folds import split_into_folds
from qtpipe.core.estimators.rank_ml import parameters, refit
from qtpipe.core.numerics.linalg import Array, decompose
from qtpipe.core.solvers.objectives import log_likelihood
from qtpipe.core.solvers.solution import Stopping

RUNS = 100
# shots, rank, white noise
CASES = [(shots, rank, 0.0) for shots in (100, 1000) for rank in (1, 2, 4, 6, 8, 16)]
CASES += [(10, 1, 0.0), (10, 4, 0.0), (100, 1, 0.1), (1000, 1, 0.1)]
RANKS = np.arange(1, 17)
DESIGN = qtpipe.pauli_design(4)


def fits_at_every_rank(table: Array) -> Array:
    data = Counts(DESIGN, table)
    values, vectors = decompose(qtpipe.estimate(data, "ML").rho)
    return np.array(
        [refit(data, values, vectors, r, Stopping(1.0, 300)).rho for r in RANKS.tolist()]
    )


def rows() -> Iterator[list[object]]:
    for shots, rank, noise in CASES:
        rho = qtpipe.random_state(4, rank, seed=rank, noise=noise)
        counts = qtpipe.simulate(rho, DESIGN, shots, RUNS, seed=1)
        fits = fits_at_every_rank(counts.table)
        likelihood = log_likelihood(counts.table, DESIGN.map.apply(fits))
        sizes = parameters(16, RANKS)[:, None]
        scores = [likelihood - c * sizes / 2 for c in (2, 4, np.log(81 * shots))]
        held_out = [
            log_likelihood(fold, DESIGN.map.apply(fits_at_every_rank(counts.table - fold)))
            for fold in split_into_folds(counts, np.random.default_rng(1))
        ]
        scores.append(np.sum(held_out, axis=0))
        chosen = [fits[score.argmax(axis=0), np.arange(RUNS)] for score in scores]
        ours, ml = (qtpipe.estimate(counts, method).rho for method in ("rankML", "ML"))
        risks = qtpipe.loss("frobenius", [ours, *chosen, ml], rho).mean(axis=1)
        state = f"rank {rank}" + (f", {noise:.0%} noise" if noise else "")
        yield [shots, state, *(f"{ratio:.2f}" for ratio in risks[:-1] / risks[-1])]


if __name__ == "__main__":
    criteria = ["rankML", "Penalty 2 alone (AIC)", "Penalty 4", "Penalty ln N (BIC)", "Five-fold"]
    harness.publish("rank_criteria", ["Shots", "State", *criteria], rows())
