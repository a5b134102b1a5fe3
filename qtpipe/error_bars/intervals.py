"""Intervals for the true state's properties. docs/error_bars.md has the method and its coverage.

They are built around ML, and are about the truth, so every method's report shares them.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from qtpipe.basics.progress import Progress
from qtpipe.counts import Counts
from qtpipe.error_bars.bootstrap import Refit, Scatter, bootstrap, statistics_of
from qtpipe.error_bars.bracket import Bracket
from qtpipe.error_bars.goal import Goal
from qtpipe.error_bars.tangents import Tangent, tangents
from qtpipe.numerics.linalg import Array
from qtpipe.states.quantities import possible_values

Intervals = dict[str, Array]  # [low, high] along the first axis
# A bias is itself only estimated, so each correction may fall short by this share of it.
_BIAS_DOUBT = 0.3
# A tangent is sure but can be loose, so it moves an end by at most this many times the bias,
# and this many standard errors more.
_TANGENT_REACH, _TANGENT_STRETCH = 2.0, 1.5
# Noise of size s in each entry spreads k equal eigenvalues over 4 s sqrt(k), and over more
# where it is uneven.
_SEMICIRCLE = 6.0
# Zeros spread upwards only: by half of that, and a margin.
_ABOVE_ZEROS = 2.4


@dataclass(frozen=True)
class Resampled:
    """ML's scatter about each source."""

    purest: Scatter
    central: Scatter
    noisiest: Scatter

    @classmethod
    def of(
        cls, counts: Counts, bracket: Bracket, refit: Refit, goal: Goal, progress: Progress
    ) -> "Resampled":
        states, rng = (bracket.purest, bracket.central, bracket.noisiest), goal.rng("resampling")
        numbers = [(goal.resamples + extra) // 3 for extra in (0, 2, 1)]
        parts = zip(states, numbers, progress.split(1, 1, 1), strict=True)
        return cls(*(bootstrap(counts, x, n, refit, goal.targets, rng, p) for x, n, p in parts))

    @property
    def scatters(self) -> tuple[Scatter, ...]:
        return self.purest, self.central, self.noisiest

    def stderr(self, name: str) -> Array:
        return np.sqrt(np.mean([scatter.deviation[name] ** 2 for scatter in self.scatters], axis=0))

    def margin(self, confidence: float) -> float:
        """By how much the true state's log-likelihood may trail ML's."""
        leads = [np.cbrt((x.true_deviances - x.fitted_deviances) / 2) for x in self.scatters]
        reach = _student(self.purest.number, confidence)
        return max(0.5, *(float(x.mean() + reach * x.std(ddof=1)) ** 3 for x in leads))


def _student(number: int, level: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(number - 1, level))


def intervals(
    counts: Counts, ml: Array, bracket: Bracket, resampled: Resampled, goal: Goal
) -> Intervals:
    values = {name: x[0] for name, x in statistics_of(ml[None], goal.targets).items()}
    level = (1 + goal.confidence) / 2
    found = {name: _joined(name, x, resampled, level, _BIAS_DOUBT) for name, x in values.items()}
    if bracket.folds is not None and bracket.trained is not None and not counts.design.unmeasured:
        held_out = tangents(counts, bracket.folds, bracket.trained, goal.targets)
        for name, tangent in held_out.items():
            furthest = _joined(name, values[name], resampled, level, _TANGENT_REACH)
            _stretch(found[name], tangent, furthest, resampled.stderr(name), level)
    noise = np.sqrt(np.mean([resampled.noisiest.deviation[x] ** 2 for x in ("real", "imag")]) * 2)
    spectrum = _allowing_ties(values["spectrum"], found["spectrum"], float(noise))
    spectrum[1, 1] = max(
        spectrum[1, 1], _most_for_the_second(values["spectrum"], found["spectrum"])
    )
    found["spectrum"] = spectrum
    return {name: np.clip(x, *possible_values(name, len(ml))) for name, x in found.items()}


def _joined(name: str, value: Array, resampled: Resampled, level: float, doubt: float) -> Array:
    """Student's interval about the value, joined with each source's bias-corrected one."""
    reach = _student(resampled.purest.number, level)
    half = reach * resampled.central.deviation[name]
    # Negativity has its tangent for the lower end.
    low, high = value - (0 if name == "negativity" else half), value + half
    for scatter in resampled.scatters:
        bias, half = scatter.bias[name], reach * scatter.deviation[name]
        low = np.minimum(low, value - bias - doubt * np.maximum(bias, 0) - half)
        high = np.maximum(high, value - bias + doubt * np.maximum(-bias, 0) + half)
    return np.array([low, high])


def _stretch(
    interval: Array, tangent: Tangent, furthest: Array, stderr: Array, level: float
) -> None:
    """Move the ends out to the tangent's, in place. Of a spectrum, only the first is moved."""
    ends, limits, error = (
        interval.reshape(2, -1)[:, 0],
        furthest.reshape(2, -1)[:, 0],
        stderr.flat[0],
    )
    half = NormalDist().inv_cdf(level) * max(tangent.stderr, error)
    if tangent.is_below:
        ends[0] = np.clip(tangent.value - half, limits[0] - _TANGENT_STRETCH * error, ends[0])
    if tangent.is_above:
        ends[1] = np.clip(tangent.value + half, ends[1], limits[1] + _TANGENT_STRETCH * error)


def _most_for_the_second(values: Array, interval: Array) -> float:
    """The second eigenvalue's present share of all the weight that the first may lack.

    The sources spread unseen noise evenly, but one kind of error, such as dephasing, does not.
    """
    rest = 1 - values[0]
    share = values[1] / rest if rest > 1e-6 else 1.0
    return float(min(share * (1 - interval[0, 0]), interval[1, 0], 0.5))


def _allowing_ties(values: Array, interval: Array, noise: float) -> Array:
    """Noise pushes equal eigenvalues apart, by more than any source with unequal ones shows.

    So each eigenvalue's interval takes in the mean of every run of its neighbours that may truly
    be equal, and zero if it may be the largest of a run of zeros.
    """
    d = len(values)
    first, last = np.indices((d, d))
    lengths = np.maximum(last - first + 1, 1)
    tied = (last >= first) & (values[:, None] - values <= _SEMICIRCLE * noise * np.sqrt(lengths))
    sums = np.pad(np.maximum(interval, 0).cumsum(axis=1), ((0, 0), (1, 0)))
    lows, highs = (sums[:, last + 1] - sums[:, first]) / lengths
    low = np.where(tied, lows, np.inf).min(axis=1)
    low[values <= _ABOVE_ZEROS * noise * np.sqrt(d - np.arange(d))] = 0
    low[0] = max(low[0], 1 / d)
    high = np.minimum(np.where(tied, highs, -np.inf).max(axis=0), 1 / np.arange(1, d + 1))
    return np.array([low, high])
