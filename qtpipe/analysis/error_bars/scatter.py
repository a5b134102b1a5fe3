"""What the resamples show: how far fits stray from the state that they were drawn from."""

from dataclasses import dataclass

import numpy as np

from qtpipe.core.numerics.linalg import Array


@dataclass(frozen=True)
class Scatter:
    """The mean and standard deviation of each statistic's error, over resamples of a known state.

    Each resample also has the `fit_traits` of its fit and, on an incomplete design, the deviance of
    the truth.
    """

    truth: dict[str, Array]
    bias: dict[str, Array]
    deviation: dict[str, Array]
    traits: Array
    true_deviances: Array

    @property
    def number(self) -> int:
        return len(self.traits)

    @property
    def leads(self) -> Array:
        """The deviance by which each fit beats the truth."""
        return self.true_deviances - self.traits[:, 0]


@dataclass(frozen=True)
class Resampled:
    """ML's scatter about each state of the bracket. They share the resamples equally."""

    purest: Scatter
    central: Scatter
    noisiest: Scatter

    @property
    def scatters(self) -> tuple[Scatter, ...]:
        return self.purest, self.central, self.noisiest

    def stderr(self, name: str) -> Array:
        return np.sqrt(np.mean([scatter.deviation[name] ** 2 for scatter in self.scatters], axis=0))

    def quantile(self, level: float) -> float:
        """Student's, since each deviation is itself estimated from only so many resamples."""
        from scipy.special import stdtrit

        return float(stdtrit(self.purest.number - 1, level))
