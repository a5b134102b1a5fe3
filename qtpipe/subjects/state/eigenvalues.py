"""What the intervals of eigenvalues need beyond those of other quantities.

Noise pushes equal eigenvalues apart, and a sorted list of them is then biased by an amount that no
resample of unequal ones shows. If each entry of a k by k block has noise of size s, its k equal
eigenvalues spread over a width of 4 s sqrt(k), by Wigner's semicircle law.
"""

import numpy as np

from qtpipe.analysis.error_bars.scatter import Resampled
from qtpipe.core.numerics.linalg import Array

# k neighbours may be equal if they lie within this many s sqrt(k). It is more than 4, as the noise
# differs between entries. With 4, the second eigenvalue of a noisy five-qubit GHZ state was covered
# 74% of the time.
_TIED_WITHIN = 6.0
# An eigenvalue may be the largest of k zeros if it is below this many s sqrt(k). That is half the
# semicircle's width, with a fifth to spare. Without the rule, the first zero of a five-qubit state
# of half rank was covered 26% of the time.
_ZERO_BELOW = 2.4
_NOISE_NORM = 2.4  # the same width, as a bound on how far noise moves any eigenvalue
# From this dimension on, the lesser eigenvalues may be too high by the whole norm of the noise.
# Without that, the second of a dephased six-qubit W state was covered 85% of the time.
_MANY_LEVELS = 64


def widen_spectrum(values: Array, interval: Array, resampled: Resampled) -> Array:
    """`values` is ML's spectrum, largest first, and `interval` is (2, d)."""
    d, deviation = len(values), resampled.noisiest.deviation
    entry_noise = float(np.sqrt(np.mean([deviation[part] ** 2 for part in ("real", "imag")]) * 2))
    low, high = _allowing_ties(values, interval, entry_noise)
    if d >= _MANY_LEVELS:
        low[1:] = np.minimum(low[1:], np.maximum(values[1:] - _norm_of_noise(entry_noise, d), 0))
    low[values <= _ZERO_BELOW * entry_noise * np.sqrt(d - np.arange(d))] = 0
    high[1:] = np.maximum(high[1:], _most_for_the_lesser(values, interval, entry_noise))
    # In a sorted spectrum the first is at least 1/d, and the k-th is at most 1/k.
    low[0], high = max(low[0], 1 / d), np.minimum(high, 1 / np.arange(1, d + 1))
    return np.array([low, high])


def _allowing_ties(values: Array, interval: Array, entry_noise: float) -> tuple[Array, Array]:
    """If a run of neighbours may be equal, each of them may have the mean of the run."""
    first, last = np.indices((len(values),) * 2)  # of every run
    lengths = np.maximum(last - first + 1, 1)
    tied = (last >= first) & (
        values[:, None] - values <= _TIED_WITHIN * entry_noise * np.sqrt(lengths)
    )
    sums = np.pad(np.maximum(interval, 0).cumsum(axis=1), ((0, 0), (1, 0)))
    lows, highs = (sums[:, last + 1] - sums[:, first]) / lengths
    # The mean of a run lowers the low end of its first, and raises the high end of its last.
    return np.where(tied, lows, np.inf).min(axis=1), np.where(tied, highs, -np.inf).max(axis=0)


def _most_for_the_lesser(values: Array, interval: Array, entry_noise: float) -> Array:
    """The k-th eigenvalue, if those from the second to it share all that the first may leave.

    One kind of error on each qubit gives a few equal eigenvalues, which ML blurs with the zeros.
    But noise moves none by more than its norm. Without this, the seventh eigenvalue of a damped
    six-qubit cluster state was covered 48% of the time.
    """
    d = len(values)
    shares = (1 - max(interval[0, 0], 1 / d)) / np.arange(1, d)
    return np.minimum(shares, values[1:] + _norm_of_noise(entry_noise, d))


def _norm_of_noise(entry_noise: float, dimension: int) -> float:
    return float(_NOISE_NORM * entry_noise * np.sqrt(dimension))
