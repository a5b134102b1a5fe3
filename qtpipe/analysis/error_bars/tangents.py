"""Bounds from held-out counts, for the ends of intervals that resampling gets wrong.

Entropy and fidelity are concave; purity, negativity and the largest eigenvalue are convex. So each
lies on one side of its tangent at any state. A tangent is linear, and if its state was fitted
without a fold, then that fold estimates it with no bias. The fidelity to a pure target is its own
tangent, so its estimate from unbiased.py bounds it on both sides.
"""

from collections.abc import Iterator
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.error_bars.plan import ErrorPlan
from qtpipe.analysis.error_bars.statistics import Slope
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array, add_identity, compose, decompose, each, inner
from qtpipe.core.numerics.threads import mapped, most_at_once
from qtpipe.core.states.quantities import is_pure


class Bounds(NamedTuple):
    """Confidence bounds on a quantity. A side that has none moves no interval."""

    low: float = np.inf
    high: float = -np.inf


def tangents(counts: Counts, folds: Array, trained: Array, plan: ErrorPlan) -> dict[str, Bounds]:
    """`trained` is in the solvers' frame. The design must determine the state."""
    states, d = counts.design.frame.to_lab(trained), counts.design.dimension
    # At a pure state the slopes of entropy and fidelity are infinite, so their tangents are taken
    # where there is white noise of a quarter of the statistical error. Any state gives a bound.
    share = min(np.sqrt(d / counts.shots.sum()) / 4, 0.5)
    found = {}
    hedged = add_identity((1 - share) * states, share / d)
    targets = plan.statistics.targets
    slopes = [*plan.statistics.slopes(states, hedged), *_fidelity_slopes(hedged, targets)]
    held_out = partial(_held_out, counts, folds, counts.design.map.apply(trained), trained)
    estimates = mapped(held_out, (observables for *_, observables in slopes), most_at_once(d))
    for (name, side, _), (value, stderr) in zip(slopes, estimates, strict=True):
        if name in targets:  # the tangent is to the fidelity's square root
            value, stderr = max(value, 0) ** 2, 2 * abs(value) * stderr
        half = NormalDist().inv_cdf((1 + plan.confidence) / 2) * stderr
        found[name] = Bounds(high=value + half) if side == "above" else Bounds(low=value - half)
    return found


def _fidelity_slopes(hedged: Array, targets: dict[str, Array]) -> Iterator[Slope]:
    for name, target in targets.items():
        if is_pure(target):
            continue
        # No cell of the coverage grid needs this one, but without it the fidelity of a damped
        # six-qubit GHZ state to a mixed target was covered 16% of the time.
        values, vectors = decompose(target)
        root = compose(np.sqrt(np.maximum(values, 0)), vectors)
        values, vectors = decompose(root @ hedged @ root)
        roots = np.sqrt(np.maximum(values, 0))
        inverse = compose(np.where(roots > 1e-7, 1 / np.maximum(roots, 1e-7), 0), vectors)
        yield name, "above", add_identity(root @ inverse @ root, roots.sum(axis=-1)) / 2


def _held_out(
    counts: Counts, folds: Array, fitted: Array, trained: Array, observables: Array
) -> tuple[float, float]:
    """The mean over the folds of Tr(observable rho), and its standard error.

    Each fold's trained state gives a first value, and LS on the held-out counts corrects it.
    `fitted` has the probabilities of those states.
    """
    design = counts.design
    values = inner(observables, design.frame.to_lab(trained))
    normaliser = design.frame.normaliser
    centred = design.frame.observable_to_solver(observables) - each(values) * normaliser
    scores = design.map.apply(
        design.inversion.solve_with_trace(centred / each(inner(normaliser, trained)), 0.0)
    )
    scores -= (scores * fitted).sum(axis=-1, keepdims=True)
    scores /= counts.shots[:, None]
    expected = fitted * folds.sum(axis=-1, keepdims=True)
    # A few counts can miss the rare outcomes, and a fit can rule them out, so take the larger.
    variance = max(inner(scores**2, weights).sum() for weights in (folds, expected))
    return float(values.mean() + inner(scores, folds).sum()), float(np.sqrt(variance))
