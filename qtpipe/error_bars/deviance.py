"""The deviance of a fit, and its distribution in resamples, on which the fit test rests."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from qtpipe.counts import Counts
from qtpipe.designs.design import Design
from qtpipe.numerics.homogeneity import gamma_tail
from qtpipe.numerics.linalg import IN_CACHE, Array, chunks
from qtpipe.numerics.threads import mapped

_TOO_GOOD = 1e-4  # the chance below which a small deviance is reported


def row_deviances(table: Array, means: Array) -> Array:
    means = np.maximum(means, 1e-30)
    return np.maximum(2 * (table * np.log(np.maximum(table, 1e-300) / means) - table + means), 0)


def expected_counts(counts: Counts, rho: Array) -> Array:
    return counts.design.probabilities(rho) * counts.shots[..., None]


def deviance(counts: Counts, rho: Array) -> Array:
    """Twice the log-likelihood by which `rho` trails the frequencies."""
    design, table = counts.design, counts.table
    probabilities, shots = design.probabilities(rho), counts.shots[..., None]
    parts = (np.s_[..., x, :] for x in chunks(design.settings, design.outcomes, IN_CACHE))
    sums = [row_deviances(table[x], probabilities[x] * shots[x]).sum(axis=(-1, -2)) for x in parts]
    return np.sum(sums, axis=0)


@dataclass(frozen=True)
class NullDeviances:
    """The deviances of data sets that were simulated from a fitted state, and fitted again."""

    simulated: Array

    @classmethod
    def of(
        cls, batches: Iterable[Counts], refit: Callable[[Counts], Array], at_once: int
    ) -> "NullDeviances":
        return cls(np.concatenate(mapped(lambda x: deviance(x, refit(x)), batches, at_once)))

    @classmethod
    def about(cls, means: Array, batches: Iterable[Counts]) -> "NullDeviances":
        """With no refits."""
        return cls(
            np.concatenate([row_deviances(x.table, means).sum(axis=(1, 2)) for x in batches])
        )

    @property
    def mean(self) -> float:
        return float(self.simulated.mean())

    def p_value(self, observed: float) -> float:
        """The chi-squared law fails for sparse counts and near pure states, so it is not used.

        The cube root of a deviance is close to normal, which gives Student's test. Where the mean
        is small, deviances are often exactly zero, so a gamma law is used instead, with at least
        the variance of chi-squared.
        """
        from scipy.special import stdtr

        number, roots = len(self.simulated), np.cbrt(self.simulated)
        if self.mean > 20:
            spread = max(roots.std(ddof=1), 1e-9) * np.sqrt(1 + 1 / number)
            return float(stdtr(number - 1, (roots.mean() - np.cbrt(observed)) / spread))
        mean = max(self.mean, 0.5)
        return gamma_tail(observed, mean, max(self.simulated.var(ddof=1), 2 * mean))

    def is_too_small(self, observed: float, design: Design) -> bool:
        """Whether chance is no explanation, and the scatter is under half of what is expected.

        Sparse counts lower the simulated mean, and a state of low rank raises it above the data's
        degrees of freedom. So the smaller of the two is used. If that is below five, counts often
        fit exactly by chance, and nothing is said.
        """
        spare = design.settings * (design.outcomes - 1) - design.parameters
        mean = min(self.mean, spare)
        if mean < 5 or observed > min(mean / 4, self.simulated.min() / 2):
            return False
        return 1 - gamma_tail(observed, mean, 2 * mean) < _TOO_GOOD


FIT_SIGNIFICANCE = 0.001
