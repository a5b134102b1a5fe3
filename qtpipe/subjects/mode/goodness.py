"""Whether a fit explains its data, from the size of the residuals and from their pattern."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, ndtr

from qtpipe.analysis.error_bars.deviance import FIT_SIGNIFICANCE
from qtpipe.core.modes.fit import ModeFit
from qtpipe.core.modes.measurements import Parity
from qtpipe.core.numerics.linalg import Array

_NEIGHBOURS, _PATCH = 4, 25  # points, for the test of a pattern and for its size


class ResidualTest(NamedTuple):
    chi_squared: float
    expected: float
    p_value: float
    inflation: float  # the factor by which the residuals say that variances should grow
    residuals: Array  # in standard errors, for each cell of the picture
    is_patterned: bool

    @property
    def is_consistent(self) -> bool:
        return self.p_value >= FIT_SIGNIFICANCE


class _Cells:
    """Pearson's terms on the coarse cells. A floor on their weights tames those that are rare."""

    def __init__(self, fit: ModeFit) -> None:
        measured = fit.measured
        self.counts = measured.coarse(measured.table)
        self.means = np.maximum(measured.coarse(measured.shots * fit.probabilities), 0)
        self.shots = self.counts.sum(axis=1, keepdims=True)
        self.chances = self.means / self.shots
        self.weights = 1 / np.maximum(self.means, np.minimum(5, 0.2 * self.shots))

    def chi_squared(self) -> float:
        return float((self.weights * (self.counts - self.means) ** 2).sum())

    def moments(self) -> tuple[float, float]:
        """The exact mean and variance of `chi_squared` for multinomial counts."""
        p, terms, n = self.chances, self.weights * self.means, self.shots[:, 0]
        pairs = (terms**2 * (1 - 2 * p)).sum(axis=1) + (terms * p).sum(axis=1) ** 2
        single = self.weights * (1 - 2 * p)
        alone = (p * single**2).sum(axis=1) - (p * single).sum(axis=1) ** 2
        variance = 2 * pairs * np.maximum(1 - 1 / n, 0) + n * alone
        return float((terms * (1 - p)).sum()), float(variance.sum())

    def residuals(self) -> Array:
        spread = np.sqrt(
            np.maximum(1 - self.chances, np.minimum(5 / self.shots, 0.2)) / self.weights
        )
        return (self.counts - self.means) / spread


def fitted_parameters(fit: ModeFit, halves: Sequence[ModeFit]) -> float:
    """How much of chi-squared the fit absorbs, from how far each half's fit follows its own noise.

    Counting would give too many, as positivity holds some and the data hardly see others.
    """
    cells, measured = _Cells(fit), fit.measured
    first, second = (x.measured.table - x.measured.shots * fit.probabilities for x in halves)
    response = measured.shots / 2 * (halves[0].probabilities - halves[1].probabilities)
    products = cells.weights * measured.coarse(first - second) * measured.coarse(response)
    return max(float((products * np.maximum(1 - 1 / cells.shots, 0)).sum()), 0.0)


def signal(fit: ModeFit) -> float:
    """Roughly one over the variance of a fidelity, for an ideal detector."""
    if not isinstance(measured := fit.measured, Parity):
        return measured.size / 4
    constant = measured.offset * (measured.gain or 1)
    return max(float(measured.shots[:, 0] @ (fit.probabilities @ [1, -1] - constant) ** 2), 1.0)


def mean_square(fit: ModeFit, parameters: float) -> float:
    """Of the residuals, for each degree of freedom that is left."""
    cells = _Cells(fit)
    return cells.chi_squared() / max(cells.moments()[0] - parameters, 1)


def agreement(fit: ModeFit, parameters: float = 0.0) -> ResidualTest:
    """With no `parameters` the test is lenient."""
    cells, measured = _Cells(fit), fit.measured
    found, (mean, variance) = cells.chi_squared(), cells.moments()
    expected, variance = max(mean - parameters, 0.1 * mean), max(variance, 0.05 * mean)
    p_size = float(gammaincc(expected**2 / variance, found * expected / variance))
    residuals, inflation = cells.residuals(), max(found / expected, 1.0)
    if not isinstance(measured, Parity):
        return ResidualTest(found, expected, p_size, inflation, residuals, False)
    p_pattern, patches = _pattern(measured.points, residuals[:, 0])
    smaller = min(p_size, p_pattern)
    p_value = p_pattern if measured.noise else smaller * (2 - smaller)
    inflation, is_patterned = max(inflation, patches), p_pattern < FIT_SIGNIFICANCE
    return ResidualTest(found, expected, p_value, inflation, residuals[:, :1], is_patterned)


def _pattern(points: Array, residuals: Array) -> tuple[float, float]:
    """The p-value of a likeness between neighbours, and the mean square of patches' sums."""
    if len(points) <= _PATCH:
        return 1.0, 1.0
    near = residuals[_nearest(points.tobytes())]
    # Each pair may be counted from both ends, so the variance is at most twice the terms'.
    products = residuals[:, None] * near[:, 1 : _NEIGHBOURS + 1]
    spread = np.sqrt(2 * products.size) * max(float(np.mean(residuals**2)), 1.0)
    return float(ndtr(-products.sum() / spread)), float(np.mean(near.sum(axis=1) ** 2) / _PATCH)


@lru_cache(maxsize=2)
def _nearest(points: bytes) -> Array:
    """For each point: itself, and then the others of its patch."""
    from scipy.spatial import KDTree

    plane = np.frombuffer(points).reshape(-1, 2)
    found = KDTree(plane).query(plane, _PATCH)[1]
    # A point that was measured twice need not come first in its own list.
    order = np.argsort(found != np.arange(len(plane))[:, None], axis=1, kind="stable")
    return np.take_along_axis(found, order, axis=1)
