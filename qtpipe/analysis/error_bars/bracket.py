"""The states that resamples are drawn from.

How far a fit strays from the truth depends on the true spectrum, which is just what ML gets wrong.
So resamples come from three states that bracket it: ML cut down to the rank that stands clear of
the noise, cvML, and cvML with as much white noise as the held-out counts allow. A channel's
are its Choi states, made trace preserving.
"""

from dataclasses import dataclass
from functools import partial
from operator import call

import numpy as np

from qtpipe.core.counts import Counts, is_whole
from qtpipe.core.estimators.cv_ml import cross_fit
from qtpipe.core.estimators.folds import FOLDS, deal_at_random, split_into_folds
from qtpipe.core.estimators.rank_ml import cut_at_best_rank
from qtpipe.core.numerics.linalg import Array, compose
from qtpipe.core.numerics.partial_trace import made_trace_preserving
from qtpipe.core.numerics.threads import mapped, most_at_once
from qtpipe.core.solvers.solution import Stopping

# White noise is added to cvML until the held-out log-likelihood has fallen by this much, which is
# two standard errors. Without that state, the concurrence of a nearly pure Bell state was covered
# 77.5% of the time.
_ALLOWED_FALL = 2.0


@dataclass(frozen=True)
class Bracket:
    """Three states in the laboratory's frame, and what the tangents need.

    `trained` has, for each of the `folds`, a state in the solvers' frame that was fitted without
    it. Both are None if there are too few counts to split.
    """

    purest: Array
    central: Array
    noisiest: Array
    folds: Array | None = None
    trained: Array | None = None


def find_bracket(counts: Counts, ml: Array, rng: np.random.Generator) -> Bracket:
    design, stack = counts.design, Counts(counts.design, counts.table[None])
    splits_evenly = is_whole(counts.table) and counts.shots.min() >= FOLDS
    split = split_into_folds if splits_evenly else deal_at_random
    tasks = partial(cut_at_best_rank, stack, ml[None]), partial(split, stack, rng)
    cut, folds = mapped(call, tasks, most_at_once(design.dimension))
    purest = made_trace_preserving(cut[0], design.input_dimension)
    white = np.eye(design.dimension) / design.dimension
    if not folds.any(axis=(1, 2, 3)).all():  # a handful of counts rule nothing out
        return Bracket(purest, (ml + white) / 2, white + 0j)
    found = cross_fit(stack, folds, Stopping())
    trained = compose(found.spectrum, found.vectors[0])
    trained = made_trace_preserving(trained, design.map.input_dimension)
    seen = folds[:, 0] > 0
    fitted = np.maximum(design.map.apply(trained)[seen], 1e-30)
    flat = np.broadcast_to(design.probabilities(white), seen.shape)[seen]
    share = _most_noise(folds[:, 0][seen], flat / fitted - 1)
    noisiest = (1 - share) * trained.mean(axis=0) + share * design.frame.to_solver(white + 0j)
    in_lab = design.frame.to_lab(np.array([trained.mean(axis=0), noisiest]))
    central, noisiest = made_trace_preserving(in_lab, design.input_dimension)
    return Bracket(purest, central, noisiest, folds[:, 0], trained)


def _most_noise(counts: Array, changes: Array) -> float:
    """The greatest x at which sum(counts log(1 + x changes)) has not fallen too far.

    `changes` is how each probability would change, relatively, at x = 1. This bisects on log x.
    """
    low, high = -40.0, 0.0
    for _ in range(12):
        middle = (low + high) / 2
        fall = -counts @ np.log1p(np.exp(middle) * changes)
        low, high = (middle, high) if fall < _ALLOWED_FALL else (low, middle)
    return float(np.exp(high))
