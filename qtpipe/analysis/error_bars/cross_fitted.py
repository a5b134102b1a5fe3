"""The fidelity to a pure target, with no bias and about as little noise as ML's.

For each fold of the shots, a state is fitted to the other folds. Its fidelity is then corrected by
the held-out fold's linear estimate of what it misses. That is unbiased whatever the state is. The
state only tells which outcomes are rare, and so precise, and the correction leans on those.
"""

import numpy as np

from qtpipe.analysis.error_bars.bootstrap import Refit
from qtpipe.analysis.error_bars.ends import Estimate, Skew, skew_of, with_mid_p
from qtpipe.analysis.error_bars.linear import KnownNoise
from qtpipe.analysis.error_bars.scores import RAREST, linearised, weighted_scores
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.folds import FOLDS, split_into_folds
from qtpipe.core.numerics.linalg import Array, inner


def cross_fitted_fidelity(
    counts: Counts,
    target: Array,
    refit: Refit,
    confidence: float,
    noise: KnownNoise,
    rng: np.random.Generator,
) -> Estimate:
    """The settings must measure the target."""
    design, shots = counts.design, counts.shots[:, None]
    training, held_out = _split(counts, rng)
    states = refit(Counts(design, training))
    values, framed = inner(target, states), design.frame.to_solver(states)
    fitted = np.maximum(design.map.apply(framed), 0)
    observables = linearised(design.frame, target, values, framed)
    scores = weighted_scores(counts, observables, (fitted + RAREST / shots) / shots)
    scores -= np.vecdot(scores, fitted)[..., None]
    fold_shots = held_out.sum(axis=-1, keepdims=True)
    value = np.mean(values + inner(scores, held_out / fold_shots))
    # A few counts can miss the rare outcomes, and a fit can rule them out, so take the larger.
    squares = scores**2 / fold_shots / FOLDS**2
    variance = max(inner(squares, x).sum() for x in (fitted, counts.frequencies))
    variance += noise.of_calibration(scores.mean(axis=0))
    skew = Skew(*(of_folds.mean(axis=-1) for of_folds in skew_of(counts.table, scores)))
    found = with_mid_p(value, variance, skew, confidence)
    return noise.with_tails(found, scores.mean(axis=0), confidence)


def _split(counts: Counts, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each fold, the counts to fit and those that are held out.

    What cannot be dealt out, being a fraction or a setting with too few shots, is never fitted. So
    every fold may hold out its share of that.
    """
    whole = np.floor(counts.table)
    rows = np.flatnonzero(whole.sum(axis=-1) >= FOLDS)
    design = counts.design if len(rows) == len(whole) else counts.design.select(rows)
    folds = np.zeros((FOLDS, *whole.shape))
    folds[:, rows] = split_into_folds(Counts(design, whole[rows]), rng)
    dealt = folds.sum(axis=0)
    return dealt - folds, folds + (counts.table - dealt) / FOLDS
