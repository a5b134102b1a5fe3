"""Estimates without the bias that positivity gives to a fit.

A smooth function of the gate is taken at the fit, and corrected by its gradient times one step of
weighted least squares that ignores positivity. That step is linear in the counts: each outcome has
a score, and the correction is the mean score of the counts less that of the fit.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.error_bars.ends import Estimate, Skew, skew_of, with_mid_p
from qtpipe.core.numerics.linalg import Array


def over_frames(estimate: Estimate, changes: Array) -> Estimate:
    """Widen it for these changes of its value in other gauges.

    They are partly noise, so they add in quadrature. With the factor, a truth that is in the
    furthest gauge still lies 1.5 standard errors inside a 95% interval.
    """
    return estimate.widened(1.5 * np.array([changes.min(initial=0), changes.max(initial=0)]))


class Corrections(NamedTuple):
    shifts: Array
    covariance: Array
    skew: Skew

    def estimate(self, index: int, value: float, confidence: float) -> Estimate:
        """Of the function with this index, whose value at the fit is `value`."""
        skew = Skew(self.skew.slope[index], self.skew.steps[:, index])
        variance = self.covariance[index, index]
        return with_mid_p(value + self.shifts[index], variance, skew, confidence)


class Sensitivity(ABC):
    """`table` and the `fitted` probabilities are (settings, outcomes), and every setting has shots.

    `longest` is the most that any run repeats the gate. `frames` has the transfer matrix in other
    gauges that suit the counts as well, over which each interval is stretched.
    """

    transfer: Array
    table: Array
    fitted: Array
    longest: int = 1
    frames: tuple[Array, ...] = ()

    @abstractmethod
    def scores(self, gradients: Array, is_rough: bool = False) -> tuple[Array, Array]:
        """For a stack of gradients by the transfer matrix: each outcome's scores, and a covariance
        from anything besides these counts' noise.

        Rough scores have no bias either, but need not make the most of rare outcomes.
        """

    def corrections(self, gradients: Array, is_rough: bool = False) -> Corrections:
        return self.from_scores(*self.scores(gradients, is_rough))

    def from_scores(self, scores: Array, further: Array) -> Corrections:
        shots = self.table.sum(axis=-1, keepdims=True)
        scores -= np.vecdot(scores, self.fitted)[..., None]
        flat = scores.reshape(len(scores), -1)
        expected, seen = (
            (flat * (x / shots).ravel()) @ flat.T for x in (self.fitted, self.table / shots)
        )
        # A few counts can miss the rare outcomes, and a fit can rule them out, so take the larger.
        excess = np.maximum(seen.diagonal() - expected.diagonal(), 0)
        slopes, steps = zip(*(skew_of(self.table, x) for x in scores), strict=True)
        return Corrections(
            flat @ (self.table / shots).ravel(),
            expected + np.diag(excess) + further,
            Skew(np.array(slopes), np.transpose(steps)),
        )
