"""Ratios of risks, and their growth, with standard errors and 95% intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.study.stages.run_statistics import standard_error, student_quantile


class Ratio(NamedTuple):
    """Its logarithm has the standard error `spread`, which is known to so many `degrees`."""

    value: float = np.nan
    spread: float = np.nan
    degrees: float = np.nan

    @property
    def interval(self) -> tuple[float, float]:
        factor = float(np.exp(student_quantile(self.degrees) * self.spread))
        return self.value / factor, self.value * factor

    def columns(self, name: str) -> dict[str, float]:
        low, high = self.interval
        errors = {"stderr": self.value * self.spread, "low": low, "high": high}
        return {name: self.value} | {f"{name}_{key}": x for key, x in errors.items()}


def ratio_of_means(top: Array, bottom: Array) -> Ratio:
    """Entry i of both is from run i, whose luck they may share. `bottom` may stop early."""
    if not (len(top) and len(bottom)):
        return Ratio()
    effects = top / top.mean() - 1
    effects[: len(bottom)] -= (bottom / bottom.mean() - 1) * len(top) / len(bottom)
    return Ratio(float(top.mean() / bottom.mean()), standard_error(effects), len(top) - 1)


def growth_factor(sizes: Sequence[int], ratios: Sequence[Ratio]) -> Ratio:
    """The mean factor for each unit of size: a straight line through independent log ratios."""
    if len(sizes) < 2:
        return Ratio()
    values, spreads, degrees = np.array(ratios).T
    centred = np.array(sizes) - np.mean(sizes)
    weights = centred / (centred @ centred)
    variances = (weights * spreads) ** 2
    welch = variances.sum() ** 2 / (variances**2 / degrees).sum()
    return Ratio(float(np.exp(weights @ np.log(values))), float(variances.sum() ** 0.5), welch)
