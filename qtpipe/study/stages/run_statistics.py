"""Means and slopes over a cell's runs, with their standard errors and 95% intervals."""

from functools import cache
from typing import NamedTuple

import numpy as np

from qtpipe.core.numerics.linalg import Array


class Statistic(NamedTuple):
    value: float
    stderr: float
    low: float
    high: float


def standard_error(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else float("nan")


def mean_of(values: Array) -> Statistic:
    return _with_interval(float(values.mean()), values)


def slope_of(samples: Array, losses: Array) -> Statistic:
    """Of log risk against log samples, by least squares. `losses` is (samples, runs).

    The error is from each run's effect on the slope, to first order, so it holds where the cells
    share their redrawn states or designs. It does not allow for a curve that is not straight.
    """
    centred, risks = np.log(samples) - np.log(samples).mean(), losses.mean(axis=1)
    weights = centred / (centred @ centred)
    return _with_interval(float(weights @ np.log(risks)), (weights / risks) @ losses)


def _with_interval(value: float, effects: Array) -> Statistic:
    stderr = standard_error(effects)
    half = student_quantile(len(effects) - 1) * stderr
    return Statistic(value, stderr, value - half, value + half)


@cache
def student_quantile(degrees: float) -> float:
    """The half-width of a 95% interval, in standard errors."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees, 0.975)) if degrees else float("nan")
