"""The ends of an interval for a mean of scores, which may rest on a few rare outcomes.

Near a stabiliser state such outcomes carry all of the noise, and the variance that is seen is
smaller the fewer of them there happened to be. So each end is judged by the variance that it would
have itself. If the variance grows by `slope` per unit of the mean, Wilson's ends lie at the x
that solve x^2 = z^2 (variance + slope x), measured from the value.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.core.numerics.linalg import Array, inner

# Below this many rare outcomes, Wilson's interval is too short at one end. Without the mid-p end,
# the fidelity of a nearly pure qubit was covered 89.5% of the time.
_FEW_EVENTS = 3.5
# This many shots, spread over the outcomes, stand for the rare ones that were not seen. Without
# them and a `Skew`'s steps, the same fidelity was covered 53% of the time.
_UNSEEN_SHOTS = 0.5
# A value that lies this many standard errors beyond what is possible is no accident. A state on the
# boundary gives one in about 2,000 data sets.
_IMPOSSIBLE_ERRORS = 3.3
_ROUNDING = 1e-9


class Estimate(NamedTuple):
    value: Array
    stderr: Array
    interval: Array

    @property
    def width(self) -> float:
        return float(np.ptp(self.interval))

    def quantity(self, method: str | None = None) -> Quantity:
        return Quantity(
            value=float(self.value),
            stderr=float(self.stderr),
            interval=self.interval.tolist(),
            method=method,
            impossible_by=self.by if isinstance(self, Impossible) else None,
        )

    def p_value_if_at_most(self, bound: float, confidence: float) -> float:
        """For the hypothesis that the truth is at most `bound`. It agrees with the interval.

        The ends are taken as Wilson's, which gives the variance at the bound. Since an end may have
        been cut off, that is never taken as less than the variance at the lower end.
        """
        (low, high), excess = self.interval, self.value - bound
        below, above = max(self.value - low, 1e-12), high - self.value
        squared_reach = max(below * above + (below - above) * excess, below**2)
        return math.erfc(normal_quantile(confidence) * excess / math.sqrt(2 * squared_reach)) / 2

    def within(self, least: float, most: float, confidence: float) -> "Estimate":
        """Cut the interval to what is possible, on each side where the value itself is.

        A value that noise took beyond a limit would leave little of the interval inside. So the
        inner end is placed as if it were at most a standard error beyond. A value that noise cannot
        explain speaks against the model. It keeps its own interval, and is marked.
        """
        (low, high), value = self.interval, self.value
        slack = _ROUNDING * max(abs(least), abs(most))
        if least - slack <= value <= most + slack:
            return self.clipped(least, most)
        beyond, inward = (
            (value - most, value - low) if value > most else (least - value, high - value)
        )
        error = max(self.stderr, inward / normal_quantile(confidence), slack, 1e-300)
        if beyond > _IMPOSSIBLE_ERRORS * error:
            marked = Impossible(*self)
            marked.by = float(beyond / error)
            return marked
        extra = max(beyond - self.stderr, 0)
        ends = (max(low - extra, least), high) if value > most else (low, min(high + extra, most))
        return self._replace(interval=np.array(ends))

    def clipped(self, least: float, most: float) -> "Estimate":
        value, interval = (np.clip(x, least, most) for x in (self.value, self.interval))
        return Estimate(value, self.stderr, interval)

    def with_tails(self, offsets: Array, confidence: float) -> "Estimate":
        """Widen each side by as much as the quantile of `offsets` passes a normal law's.

        They are draws of the calibration's error, whose variance the estimate already includes.
        That error may be lopsided: a calibration that saw no flips can only have missed some.
        """
        tails = np.quantile(offsets, [(1 - confidence) / 2, (1 + confidence) / 2]) * [-1, 1]
        included = normal_quantile(confidence) ** 2 * offsets.var(ddof=1)
        return self.widened(np.sqrt(np.maximum(tails.clip(0) ** 2 - included, 0)))

    def widened(self, allowance: Array | float) -> "Estimate":
        """Add an independent error in quadrature: one size for both sides, or one for each."""
        reaches = np.hypot(self.interval - self.value, allowance) * [-1, 1]
        return self._replace(interval=self.value + reaches)


class Impossible(Estimate):
    by: float  # standard errors


def summed(one: Estimate, other: Estimate) -> Estimate:
    """Of two independent estimates."""
    total = Estimate(
        one.value + other.value, np.hypot(one.stderr, other.stderr), one.interval + other.value
    )
    return total.widened(np.abs(other.interval - other.value))


def negated(estimate: Estimate) -> Estimate:
    return Estimate(-estimate.value, estimate.stderr, -estimate.interval[::-1])


class Skew(NamedTuple):
    """`steps` is how far one more rare outcome would move the value down, and up.

    In a difference of two quantities, rare outcomes of both signs cancel in the `slope`. Each side
    still needs room for its own.
    """

    slope: Array
    steps: Array  # (2, ...), the first being negative


def skew_of(table: Array, scores: Array) -> Skew:
    """The slope is the third cumulant over the second. A step is the same for the scores of one
    sign, as if all outcomes were equally rare. Each setting's scores must have the mean zero."""
    each_shot = scores / table.sum(axis=-1, keepdims=True, dtype=float)
    squares = each_shot**2

    def mean(weights: Array) -> Array:
        return inner(each_shot, weights) / np.maximum(weights.sum(axis=(-1, -2)), 1e-300)

    slope = mean((table + _UNSEEN_SHOTS / table.shape[-1]) * squares)
    return Skew(slope, np.array([mean(squares * side) for side in (scores < 0, scores > 0)]))


def with_mid_p(
    value: float, variance: float, skew: Skew, confidence: float, widening: float = 1
) -> Estimate:
    """`widening` multiplies the standard error in the interval, if that is itself uncertain.

    The standard error is at least that of half a rare outcome, so that perfect counts have one.
    """
    reaches = _mid_p_reaches(widening**2 * variance, skew.slope, confidence)
    reaches = _outermost(reaches, *(_mid_p_reaches(0, x, confidence) for x in skew.steps))
    stderr = np.sqrt(np.maximum(variance, _UNSEEN_SHOTS * skew.slope**2))
    return Estimate(np.array(value), stderr, value + reaches)


def _mid_p_reaches(variance: Array | float, slope: Array | float, confidence: float) -> Array:
    """From the value to each end. This Cornish-Fisher shift gives Poisson's mid-p limits."""
    z = normal_quantile(confidence)
    return _reaches(z**2 * variance, (2 * z**2 + 1) / 6 * slope)


def wilson_reaches(variance: Array, skew: Skew, confidence: float) -> Array:
    """From the value to each end of Wilson's interval, or of the mid-p one where that is longer."""
    z, slope = normal_quantile(confidence), skew.slope
    wilson = _reaches(z**2 * variance, z**2 / 2 * slope)
    is_rare = variance < _FEW_EVENTS * slope**2  # the ratio of these is a Poisson count's size
    other = np.where(is_rare, _mid_p_reaches(variance, slope, confidence), wilson)
    return _outermost(wilson, other, z**2 * skew.steps)


def _outermost(*reaches: Array) -> Array:
    lows, highs = np.swapaxes(reaches, 0, 1)
    return np.array([lows.min(axis=0), highs.max(axis=0)])


def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def _reaches(squared_half: Array | float, shift: Array | float) -> Array:
    half = np.sqrt(squared_half + shift**2)
    return np.array([shift - half, shift + half])
