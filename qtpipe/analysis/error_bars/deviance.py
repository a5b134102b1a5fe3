"""The deviance of a fit, and its distribution in resamples, on which the fit test rests."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.deviances import row_deviances
from qtpipe.core.numerics.homogeneity import gamma_tail
from qtpipe.core.numerics.linalg import IN_CACHE, Array, chunks

FIT_SIGNIFICANCE = 0.001
_TOO_GOOD = 1e-4  # the chance below which a small deviance is reported
# The regression falls short by about this many standard deviations for a pure state, which would
# otherwise get p < 0.05 in 7% of data sets.
_BENEFIT = 0.15
# Above this mean deviance, the regression's own error counts, so the fit's rank is taken to be
# lower by the shift. Otherwise noisy three-qubit gates get p < 0.05 in a quarter of data sets.
_LARGE_DEVIANCE, _RANK_SHIFT = 3000, 0.5
_RAREST, _COMMON = 1e-7, 60  # expected counts, beyond which an outcome's mean deviance is 0 and 1


def expected_counts(counts: Counts, rho: Array) -> Array:
    return counts.design.probabilities(rho) * counts.shots[..., None]


def deviance(counts: Counts, rho: Array) -> Array:
    """Twice the log-likelihood by which `rho` trails the frequencies."""
    design, table = counts.design, counts.table
    probabilities, shots = design.probabilities(rho), counts.shots[..., None]
    parts = (np.s_[..., x, :] for x in chunks(design.settings, design.outcomes, IN_CACHE))
    sums = [row_deviances(table[x], probabilities[x] * shots[x]).sum(axis=(-1, -2)) for x in parts]
    return np.sum(sums, axis=0)


def fit_traits(counts: Counts, rho: Array) -> Array:
    """For each of a stack of fits: its deviance, and two things that tell what deviance to expect.

    The first is the mean deviance of counts about the fit's own probabilities, which falls if many
    outcomes are rare. The second is the fit's rank, with which it absorbs more of the noise.
    """
    means, curve = expected_counts(counts, rho), _mean_poisson_deviances()
    steps = np.log(np.clip(means, _RAREST, _COMMON) / _RAREST) / np.log(_COMMON / _RAREST)
    sparseness = curve[np.rint(steps * (len(curve) - 1)).astype(np.intp)].sum(axis=(-1, -2))
    noise = counts.shots.sum(axis=-1)[..., None] ** -0.5
    rank = (np.linalg.eigvalsh(rho) > 1e-3 * noise).sum(axis=-1)
    return np.stack([row_deviances(counts.table, means).sum(axis=(-1, -2)), sparseness, rank], -1)


@cache
def _mean_poisson_deviances() -> Array:
    """For means from `_RAREST` to `_COMMON`, in equal ratios."""
    means, seen = np.geomspace(_RAREST, _COMMON, 1000), np.arange(3 * _COMMON)[:, None]
    log_factorials = np.log(np.maximum(seen, 1)).cumsum(axis=0)
    chances = np.exp(seen * np.log(means) - means - log_factorials)
    return (chances * row_deviances(seen, means)).sum(axis=0)


@dataclass(frozen=True)
class NullDeviances:
    """The deviances of data sets that were simulated from a fitted state, and fitted again."""

    simulated: Array

    @classmethod
    def like(cls, observed: Array, resampled: Array) -> "NullDeviances":
        """Those of the resamples, shifted to what they would be with the `observed` fit's traits.

        No one fitted state gives the right deviances: a purer one gives too much where the noise is
        dense, and too little where it is sparse. So resamples of several are pooled, and the cube
        root of their deviance is regressed on the other `fit_traits`, within the range seen.
        """
        deviances, traits, shift = resampled[:, 0], resampled[:, 1:], np.zeros(1)
        if deviances.mean() > _LARGE_DEVIANCE:
            # The first trait is itself a mean deviance, so its slope is 1 and need not be fitted.
            deviances, traits = deviances + observed[1] - traits[:, 0], traits[:, 1:]
            shift += _RANK_SHIFT
        roots, own = np.cbrt(deviances), observed[-traits.shape[1] :]
        wanted = np.clip(own, traits.min(axis=0), traits.max(axis=0)) - shift
        # A trait that hardly varies would get a slope from mere rounding.
        centred = (traits - traits.mean(axis=0)) * (np.ptp(traits, axis=0) > 0.1)
        slopes, _, used, _ = np.linalg.lstsq(centred, roots - roots.mean(), rcond=1e-9)
        left = roots - roots.mean() - centred @ slopes
        left *= np.sqrt((len(roots) - 1) / (len(roots) - 1 - used))
        expected = roots.mean() + (wanted - traits.mean(axis=0)) @ slopes + _BENEFIT * left.std()
        return cls(np.maximum(expected + left, 0) ** 3)

    @classmethod
    def about(cls, means: Array, batches: Iterable[Counts]) -> "NullDeviances":
        """With no refits."""
        return cls(
            np.concatenate([row_deviances(x.table, means).sum(axis=(1, 2)) for x in batches])
        )

    @property
    def mean(self) -> float:
        return float(self.simulated.mean())

    def after_fitting(self, parameters: int) -> "NullDeviances":
        """With more parameters fitted. As in chi-squared, mean and variance fall in proportion."""
        share = max(1 - parameters / max(self.mean, 1e-9), 0)
        scatter = np.sqrt(share) * (self.simulated - self.mean)
        return NullDeviances(np.maximum(share * self.mean + scatter, 0))

    def p_value(self, observed: float) -> float:
        """The chi-squared law fails for sparse counts and near pure states, so it is not used.

        The cube root of a deviance is close to normal, which gives Student's test. Where the mean
        is small, deviances are often exactly zero, so a gamma law is used instead, with at least
        the variance of chi-squared.
        """
        if self.mean > 20:
            return _student_tail(np.cbrt(observed), np.cbrt(self.simulated))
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


def _student_tail(value: float, sample: Array) -> float:
    from scipy.special import stdtr

    spread = max(sample.std(ddof=1), 1e-9) * np.sqrt(1 + 1 / len(sample))
    return float(stdtr(len(sample) - 1, (sample.mean() - value) / spread))
