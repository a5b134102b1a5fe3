"""rankML: ML among states of one rank, with the rank chosen by a penalised likelihood.

Where no rank stands out, the true spectrum probably runs on below the noise, and ML is kept.

The problem is not convex. The result is a local maximum reached from ML's leading eigenvectors,
and it has no certificate, so its gap is NaN.
"""

from dataclasses import replace

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators import ml
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import in_lab_frame
from qtpipe.core.native.spectra import decompositions
from qtpipe.core.numerics.linalg import Array, compose, each, from_real
from qtpipe.core.numerics.partial_trace import made_trace_preserving
from qtpipe.core.solvers.factored import minimise_at_rank
from qtpipe.core.solvers.objectives import NegativeLogLikelihood, log_likelihood
from qtpipe.core.solvers.solution import Solution, Stopping

# Akaike's penalty for each parameter, on the scale of -2 log-likelihood.
# benchmarks/rank_criteria.py compares others.
PENALTY = 2.0
# On the same scale, what the last rank kept must gain over the one before it.
CLEAR_GAIN = 5.0


def parameters(dimension: int, rank: Array | int) -> Array:
    """The dimension of the manifold of states of this rank."""
    return np.asarray(2 * rank * dimension - rank**2 - 1)


def fit(data: Counts, options: Options) -> Solution:
    linear_map = data.design.map
    full = ml.fit(data, options)
    rho = data.design.frame.to_solver(full.rho)
    values, vectors = decompositions(rho)
    costs = PENALTY / 2 * parameters(linear_map.dimension, np.arange(1, linear_map.dimension + 1))
    # No rank is more likely than ML, which caps every score before it is computed.
    caps = (log_likelihood(data.table, linear_map.apply(rho)) + full.gap)[:, None] - costs

    best = Solution.unsolved(rho)
    scores = np.full(caps.shape, -np.inf)
    wanted = _first_guess(data, values, vectors, costs, caps)
    tried = np.zeros_like(wanted)
    while wanted.any():
        for index in np.flatnonzero(wanted.any(axis=0)).tolist():
            rows = np.flatnonzero(wanted[:, index])
            part = Counts(data.design, data.table[rows])
            found = refit(part, values[rows], vectors[rows], index + 1, options.stopping)
            scores[rows, index] = (
                log_likelihood(part.table, linear_map.apply(found.rho)) - costs[index]
            )
            won = scores[rows].argmax(axis=1) == index
            steps = full.iterations[rows[won]] + found.iterations[won]
            best.record(rows[won], found.rho[won], found.gap[won], found.converged[won], steps)
        tried |= wanted
        beside = np.abs(np.arange(len(costs)) - scores.argmax(axis=1)[:, None]) == 1
        wanted = beside & ~tried & (caps > scores.max(axis=1)[:, None])
    unclear = np.flatnonzero(_last_gain(data, scores, costs) < CLEAR_GAIN)
    best.rho[unclear], best.converged[unclear] = rho[unclear], True
    uncertified = np.full(len(rho), np.nan)
    best = replace(best, gap=uncertified, converged=best.converged & full.converged)
    return in_lab_frame(data, best)


def cut_at_best_rank(data: Counts, ml: Array) -> Array:
    """ML without the eigenvalues that the criterion does not call for, and with no new fit."""
    linear_map, rho = data.design.map, data.design.frame.to_solver(ml)
    values, vectors = decompositions(rho)
    # A cut loses more likelihood than a refit would, which twice the penalty makes up for.
    costs = PENALTY * parameters(linear_map.dimension, np.arange(1, linear_map.dimension + 1))
    caps = log_likelihood(data.table, linear_map.apply(rho))[:, None] - costs
    marked = _first_guess(data, values, vectors, costs, caps)
    kept = np.maximum(values, 0) * (marked[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    return data.design.frame.to_lab(compose(kept / kept.sum(axis=1, keepdims=True), vectors))


def refit(data: Counts, values: Array, vectors: Array, rank: int, stopping: Stopping) -> Solution:
    """Maximise the likelihood at `rank`, starting from this eigendecomposition of ML."""
    root = vectors[..., :rank] * np.sqrt(np.maximum(values[:, None, :rank], 0))
    # A fixed nudge, so that no column and no observed outcome's probability starts at zero.
    nudge = from_real(np.random.default_rng(0).standard_normal(vectors.shape[1:]))[:, :rank]
    root = root + nudge * each(0.1 / np.sqrt(data.shots.sum(axis=-1)))
    return minimise_at_rank(NegativeLogLikelihood.of(data.design.map, data.table), root, stopping)


def _last_gain(data: Counts, scores: Array, costs: Array) -> Array:
    """The fall in -2 log-likelihood per parameter, from the rank below the best to the best.

    The search always tries that rank. Below rank 1 stands the maximally mixed state.
    """
    d = data.design.map.dimension
    mixed = log_likelihood(data.table, data.design.map.apply(np.eye(d, dtype=complex) / d))
    likelihoods = np.column_stack([mixed, scores + costs])
    rows, rank = np.arange(len(scores)), scores.argmax(axis=1) + 1
    added = np.diff(parameters(d, np.arange(1, d + 1)), prepend=0)[rank - 1]
    return 2 * (likelihoods[rows, rank] - likelihoods[rows, rank - 1]) / added


def _first_guess(data: Counts, values: Array, vectors: Array, costs: Array, caps: Array) -> Array:
    """Mark the rank that scores best when ML is merely cut down to it."""
    scores = np.full(caps.shape, -np.inf)
    for index, cost in enumerate(costs):
        rows = np.flatnonzero(caps[:, index] > scores.max(axis=1))
        if not rows.size:
            break
        kept = values[rows, : index + 1]
        cut = compose(kept / kept.sum(axis=1, keepdims=True), vectors[rows])
        cut = made_trace_preserving(cut, data.design.map.input_dimension)
        scores[rows, index] = log_likelihood(data.table[rows], data.design.map.apply(cut)) - cost
    return np.arange(len(costs)) == scores.argmax(axis=1)[:, None]
