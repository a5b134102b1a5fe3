"""The ends of an interval for a mean of scores, which may rest on a few rare outcomes.

Near a stabiliser state such outcomes carry all of the noise, and the variance that is seen is
smaller the fewer of them there happened to be. So each end is judged by the variance that it would
have itself. The `slope` is how the variance changes with the mean.
"""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from qtpipe.numerics.linalg import Array, inner

# Below this many rare outcomes, Wilson's interval is too short at one end. Without the mid-p end,
# the fidelity of a nearly pure qubit was covered 89.5% of the time.
_FEW_EVENTS = 3.5
# This many shots, spread over the outcomes, stand for the rare ones that were not seen. Without
# them, the same fidelity was covered 53% of the time.
_UNSEEN_SHOTS = 0.5


class Estimate(NamedTuple):
    value: Array
    stderr: Array
    interval: Array

    @property
    def width(self) -> float:
        return float(np.ptp(self.interval))

    def entry(self) -> dict[str, Any]:
        """As a report holds it."""
        return {name: np.asarray(x).tolist() for name, x in self._asdict().items()}

    def within(self, least: float, most: float) -> "Estimate":
        """Cut the interval to what is possible, though never so as to leave out the value.

        A value far beyond the possible would leave next to nothing of it. So the other end is
        placed as if the value were at most a standard error beyond.
        """
        (low, high), value = self.interval, self.value
        low, high = (
            low - max(value - most - self.stderr, 0),
            high + max(least - value - self.stderr, 0),
        )
        ends = max(low, min(least, value)), min(high, max(most, value))
        return self._replace(interval=np.array(ends))


def variance_slope(table: Array, scores: Array) -> Array:
    """The third cumulant over the second. The scores of each setting must have the mean zero."""
    shots = table.sum(axis=-1, keepdims=True)
    weights = (table + _UNSEEN_SHOTS / table.shape[-1]) / shots**2 * scores**2
    return inner(scores, weights / shots) / np.maximum(weights.sum(axis=(-1, -2)), 1e-300)


def with_mid_p(
    value: float, variance: float, slope: float, confidence: float, doubt: float = 1
) -> Estimate:
    """`doubt` widens the interval, for a variance that is itself uncertain.

    The standard error is at least that of half a rare outcome, so that perfect counts have one.
    """
    reaches = _mid_p_reaches(doubt**2 * variance, slope, confidence)
    stderr = np.sqrt(max(variance, _UNSEEN_SHOTS * slope**2))
    return Estimate(np.array(value), stderr, value + reaches)


def _mid_p_reaches(variance: Array | float, slope: Array | float, confidence: float) -> Array:
    """From the value to each end. This Cornish-Fisher shift gives Poisson's mid-p limits."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    return _reaches(z**2 * variance, (2 * z**2 + 1) / 6 * slope)


def wilson_reaches(variance: Array, slope: Array, confidence: float) -> Array:
    """Wilson's, which are a little longer on the side of more variance, and mid-p's if longer."""
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    low, high = wilson = _reaches(z**2 * variance, z**2 / 2 * slope)
    is_rare = variance < _FEW_EVENTS * slope**2  # the ratio of these is a Poisson count's size
    other = np.where(is_rare, _mid_p_reaches(variance, slope, confidence), wilson)
    return np.array([np.minimum(low, other[0]), np.maximum(high, other[1])])


def _reaches(squared_half: Array | float, shift: Array | float) -> Array:
    half = np.sqrt(squared_half + shift**2)
    return np.array([shift - half, shift + half])
