"""Estimates that are linear in the counts, and so have no bias and a simple standard error.

Each gives every outcome a score, and averages the scores over the shots. With single projectors the
estimate is a ratio to the fitted rate, and all of this holds to first order.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from qtpipe.counts import Counts
from qtpipe.estimators.ls import least_squares
from qtpipe.numerics.linalg import Array, each, inner

# A few shots may all agree by chance, and would then show no scatter. So each setting's frequencies
# are blended with this many imagined shots of the fitted state. Without them, when one setting of a
# Bell state had 3 shots and the others 1,000, two standard errors covered the fidelity 29% of the
# time.
_MODEL_SHOTS = 50
# If no state was fitted, a setting with under _MODEL_SHOTS shots is blended instead with this many,
# spread evenly over its outcomes. The same case fails without them.
_FLAT_SHOTS = 2
# Below this many rare outcomes, Wilson's interval is too short at one end, and `_reaches` lengthens
# it. Without that, the fidelity of a nearly pure qubit was covered 89.5% of the time.
_FEW_EVENTS = 3.5
# This many shots, spread over the outcomes, stand for the rare ones that were not seen. Without
# them, the same fidelity was covered 53% of the time.
_UNSEEN_SHOTS = 0.5


class LinearEstimate(NamedTuple):
    value: Array
    stderr: Array
    interval: Array


class KnownNoise(NamedTuple):
    """What is known of the noise beyond the counts: a fitted state's probabilities, and how they
    shift when the calibration is drawn again, (draws, settings, outcomes)."""

    fitted: Array | None = None
    shifts: Array | None = None


_NO_KNOWLEDGE = KnownNoise()


def ls_fidelity(
    counts: Counts, target: Array, confidence: float, noise: KnownNoise = _NO_KNOWLEDGE
) -> LinearEstimate:
    """The fidelity of LS to a pure target, for a design that determines the state."""
    design = counts.design
    fidelity = inner(target, least_squares(counts))
    normaliser = design.frame.normaliser
    observable = design.frame.observable_to_solver(target) - each(fidelity) * normaliser
    observable /= each(inner(normaliser, design.inversion.invert(counts.frequencies)))
    scores = design.map.apply(design.inversion.solve_with_trace(observable, 0.0))
    return _with_errors(counts, fidelity, scores, confidence, noise)


def expectation(
    counts: Counts, observable: Array, confidence: float, noise: KnownNoise
) -> LinearEstimate | None:
    """Tr(observable rho) for one data set, or None if the settings do not measure it."""
    design, frequencies = counts.design, counts.frequencies
    if not design.frame.spans_the_space:
        return None
    scores = _scores(counts, design.frame.observable_to_solver(observable))
    if scores is None:
        return None
    if design.frame.is_identity:
        return _with_errors(counts, inner(scores, frequencies), scores, confidence, noise)
    rates = _scores(counts, design.frame.normaliser)
    if rates is None:
        return None
    rate = inner(rates, frequencies)
    value = inner(scores, frequencies) / rate
    return _with_errors(counts, value, (scores - value * rates) / rate, confidence, noise)


def _scores(counts: Counts, observable: Array) -> Array | None:
    """The scores whose effects sum to `observable`, with the least sum of score^2 / shots.

    Conjugate gradients minimise what the effects leave of `observable`. If they stall with some of
    it left, the settings do not measure it, and the answer is None.
    """
    if counts.design.inversion.surely_misses(observable):
        return None
    linear_map, precondition = counts.design.map, counts.design.inversion.approximate_solve_gram
    weights = counts.shots[:, None] / counts.shots.max()
    scores, residual = np.zeros(counts.table.shape), np.array(observable, complex)
    direction, first = scores, None
    size: Array | float = np.inf
    wanted = 1e-18 * inner(observable, observable)
    for _ in range(1000):
        scaled = precondition(residual)
        slope = linear_map.apply(scaled)
        previous, size = size, inner(slope, weights * slope)
        left = inner(residual, scaled)
        if inner(residual, residual) <= wanted or left <= 0:
            break
        first = first or size / left
        if size <= 1e-12 * first * left or size < 1e-300:
            break
        direction = weights * slope + size / previous * direction
        image = linear_map.adjoint(direction)
        length = size / inner(image, precondition(image))
        scores, residual = scores + length * direction, residual - length * image
    return scores if inner(residual, residual) <= 1e6 * wanted else None


def _with_errors(
    counts: Counts, value: Array, scores: Array, confidence: float, noise: KnownNoise
) -> LinearEstimate:
    design, shots = counts.design, counts.shots
    model = 1 / design.outcomes if noise.fitted is None else noise.fitted
    lent = np.where(shots < _MODEL_SHOTS, _FLAT_SHOTS, 0) if noise.fitted is None else _MODEL_SHOTS
    chances = (counts.table + np.asarray(lent)[..., None] * model) / (shots + lent)[..., None]
    centred = scores - (scores * chances).sum(axis=-1, keepdims=True)
    spreads = (centred**2 * chances).sum(axis=-1) * (shots + lent) / (shots + lent - 1)
    variance = (spreads / shots).sum(axis=-1)
    slope = _variance_slope(counts, centred)
    # That is the variance at the blended frequencies. The ends need it at the observed ones, where
    # it is larger if the fit is purer than the counts.
    variance += np.maximum(slope * inner(counts.frequencies - chances, scores), 0)
    if noise.shifts is not None:
        variance += inner(scores, noise.shifts).var(ddof=1)
    return LinearEstimate(value, np.sqrt(variance), value + _reaches(variance, slope, confidence))


def _reaches(variance: Array, slope: Array, confidence: float) -> Array:
    """From the value to each end, which is judged by the variance that it would have itself.

    This is Wilson's construction. It matters near a stabiliser state, where a few rare outcomes
    carry all of the noise. After three or fewer of those it cuts the end of less variance too
    short. That end then takes a Cornish-Fisher shift, which gives a Poisson count's mid-p limit.
    """
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    is_rare = variance < _FEW_EVENTS * slope**2  # the ratio of these is a Poisson count's size
    shifts = np.array([z**2 / 2 * slope, np.where(is_rare, (2 * z**2 + 1) / 6, z**2 / 2) * slope])
    halves = np.sqrt(z**2 * variance + shifts**2)
    return np.array([(shifts - halves).min(axis=0), (shifts + halves).max(axis=0)])


def _variance_slope(counts: Counts, scores: Array) -> Array:
    """How the variance changes with the mean: the third cumulant over the second."""
    shots = counts.shots[..., None]
    weights = (counts.table + _UNSEEN_SHOTS / counts.design.outcomes) / shots**2
    weights *= scores**2
    return inner(scores, weights / shots) / np.maximum(weights.sum(axis=(-1, -2)), 1e-300)
