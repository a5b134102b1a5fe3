"""Spectral thresholding, and the appendix's choice of the threshold by cross-validation."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.folds import split_into_folds
from qtpipe.core.estimators.ls import least_squares
from qtpipe.core.estimators.options import Options
from qtpipe.core.native.spectra import StackedPair, decompositions, nearest_states
from qtpipe.core.numerics.linalg import (
    Array,
    compose,
    kept_rank,
    truncate,
)
from qtpipe.core.solvers.solution import Solution
from qtpipe.core.states.losses import LOSSES

Start = Callable[[Counts, Options], Solution]
MESH = np.linspace(0, 1, 101)


def noise_level(data: Counts) -> Array:
    """sqrt(4 ln(2d) / m), with m the mean shots per setting: the threshold for C = 1."""
    return np.sqrt(4 * np.log(2 * data.design.dimension) / data.shots.mean(axis=-1))


def fit_thresholded(
    start: Start, data: Counts, options: Options, final: Start | None = None
) -> Solution:
    """Threshold what `start` estimates. `final` replaces it for the whole data, if given."""
    solution = (final or start)(data, options)
    if options.threshold is not None:
        threshold = np.full(len(data.table), options.threshold)
    elif options.ml_estimates is not None:
        (threshold,) = match_reference(
            solution.rho, data, options.ml_estimates, [options.loss]
        ).values()
    else:
        folds = split_into_folds(data, options.rng)
        threshold = cross_validate(start, data, folds, [options.loss], options)[options.loss]
    return replace(solution, rho=nearest_states(solution.rho, threshold), threshold=threshold)


def cross_validate(
    start: Start, data: Counts, folds: Array, losses: Sequence[str], options: Options
) -> dict[str, Array]:
    """For each loss, the thresholds at which four folds best predict the LS fit of the fifth."""
    mesh = noise_level(data)[:, None] * MESH
    totals = np.zeros((len(losses), *mesh.shape))
    for fold in folds:
        trained = start(Counts(data.design, data.table - fold), options).rho
        totals += _discrepancies(trained, least_squares(Counts(data.design, fold)), mesh, losses)
    return _best(totals, mesh, losses)


def match_reference(
    start: Array, data: Counts, reference: Array, losses: Sequence[str]
) -> dict[str, Array]:
    """For each loss, the thresholds that bring the whole data's estimate nearest `reference`."""
    mesh = noise_level(data)[:, None] * MESH
    return _best(_discrepancies(start, reference, mesh, losses), mesh, losses)


def _best(discrepancies: Array, mesh: Array, losses: Sequence[str]) -> dict[str, Array]:
    # Thresholds that keep the same ranks tie exactly, and argmin takes the smallest of them.
    chosen = mesh[np.arange(len(mesh)), discrepancies.argmin(axis=-1)]
    return dict(zip(losses, chosen, strict=True))


def _discrepancies(start: Array, reference: Array, mesh: Array, losses: Sequence[str]) -> Array:
    """The loss of `start`, cut at each threshold, from `reference`: (losses, data sets, mesh)."""
    values, vectors = decompositions(start)
    ranks = kept_rank(values[:, None, :], mesh)
    by_rank = np.zeros((len(losses), len(start), start.shape[-1] + 1))
    # Where the whole mesh keeps one rank, the discrepancy is a constant and cannot matter.
    contested = ranks[:, 0] != ranks[:, -1]
    needs_states = any(LOSSES[name].needs_states for name in losses)
    decomposed = decompositions(reference) if needs_states else None
    for rank in np.unique(ranks[contested]):
        rows = np.flatnonzero(contested & (ranks == rank).any(axis=1))
        candidates = truncate(values[rows], rank), vectors[rows]
        pair = StackedPair(compose(*candidates), reference[rows])
        if decomposed:
            pair.decompositions = candidates, (decomposed[0][rows], decomposed[1][rows])
        for scores, name in zip(by_rank, losses, strict=True):
            scores[rows, rank] = LOSSES[name].function(pair)
    return np.take_along_axis(by_rank, ranks[None], axis=-1)
