"""A chain's bias and intervals, from fits to complementary halves of the data.

The two halves of a pair differ by twice the scatter of the whole fit. Their mean lies a `shift`
from it, because they are more biased. A bias that falls as 1 / N^g is shift / (2^g - 1): one shift
for ordinary parameters, and 2.41 for those at a boundary, such as the rate of an error that never
occurs. A fit has both kinds, in shares that are not known.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from qtpipe.analysis.entries import Quantity
from qtpipe.core.basics.progress import Progress
from qtpipe.core.chains.candidates import FINE_GAIN, MOST_STEPS, freed
from qtpipe.core.chains.descent import climb
from qtpipe.core.chains.likelihood import Likelihood
from qtpipe.core.chains.model import Model
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.threads import side_by_side
from qtpipe.subjects.chain.measured import Measured, misread
from qtpipe.subjects.chain.reported import Asked, Reported, reported_of

# The bias in shifts, and how far it may be from that. The two kinds may differ in sign, so the
# range begins below 1.
SHIFTS, _DOUBT = 1.5, 0.95
# An error that spreads over several qubits, too rare to earn parameters of its own, is counted on
# more than one of them. In noisy circuits that was up to this share of the noise.
OVERCOUNTED = 0.15
_MOST_AT_ONCE = 8
ByName = dict[str, Reported]


class Estimates(NamedTuple):
    """Arrays of one shape. The last three are None without halves."""

    fitted: Array
    value: Array
    is_open: Array  # where the data do not determine it
    stderr: Array | None = None
    low: Array | None = None
    high: Array | None = None

    def quantity(self, *index: int) -> Quantity:
        ends = [float(x[index]) for x in (self.low, self.high) if x is not None]
        is_open = bool(self.is_open[index])
        return Quantity(
            value=float(self.value[index]),
            stderr=None if self.stderr is None or is_open else float(self.stderr[index]),
            interval=ends or None,
            undetermined=is_open or None,
        )

    def quantities(self) -> list[Quantity]:
        return [*map(self.quantity, range(len(self.value)))]


def fitted_halves(
    measured: Measured,
    model: Model,
    asked: Asked,
    pairs: int,
    rng: np.random.Generator,
    progress: Progress,
) -> list[ByName]:
    """Each pair in turn. Its halves get opposite draws of the calibration's noise."""
    shots, found = measured.shots, list[ByName]()
    shifts = measured.readout_shifts(pairs, rng) or [0 * shots.readout] * pairs
    halves = (
        misread(half, sign * shift)
        for shift in shifts
        for sign, half in zip((1, -1), shots.split(0.5, rng), strict=True)
    )

    def fit(likelihood: Likelihood) -> ByName:
        own = climb(likelihood, freed(model), likelihood.shots.total, FINE_GAIN, MOST_STEPS)
        return reported_of(own.model.transfers, asked)

    def take(reported: ByName) -> None:
        found.append(reported)
        progress("error bars", len(found) / (2 * pairs))

    side_by_side(fit, map(Likelihood, halves), take, _MOST_AT_ONCE)
    return found


def extremes(whole: ByName, others: Iterable[ByName]) -> dict[str, Array]:
    """The least and the greatest of each value."""
    found = {name: np.array([x.values] * 2) for name, x in whole.items()}
    for other in others:
        for name, (least, most) in found.items():
            values = other[name].values
            found[name] = np.array([np.minimum(least, values), np.maximum(most, values)])
    return found


def estimates_of(
    whole: Reported,
    halves: Sequence[Reported],
    cleaner: Reported,
    rivals: Sequence[Reported],
    unseen: Array,
    confidence: float,
) -> Estimates:
    """`cleaner` is of the fit without its overcounted noise. `rivals` explain the data as well.

    `unseen` has the least and the greatest values with errors that the data may have missed.
    """

    def shown(values: Array) -> Array:
        return np.clip(whole.shown(values), whole.least, whole.most)

    fitted, moves = shown(whole.values), np.array([x.values for x in [whole, *rivals]])
    is_open = np.asarray(np.ptp(shown(moves), axis=0) > whole.far + 1e-9)
    if not halves:
        return Estimates(fitted, fitted, is_open)
    values = np.array([x.values for x in halves])
    shift = values.mean(axis=0) - whole.values
    stderr = np.sqrt(np.mean((values[::2] - values[1::2]) ** 2, axis=0)) / 2
    reach = stdtrit(len(values) // 2, (1 + confidence) / 2) * stderr
    spare, moves = cleaner.values - whole.values, np.concatenate([moves, unseen]) - whole.values
    below = np.maximum(reach + np.maximum(-spare, 0), -moves.min(axis=0)) + _DOUBT * np.abs(shift)
    above = np.maximum(reach + np.maximum(spare, 0), moves.max(axis=0)) + _DOUBT * np.abs(shift)
    # A correction that overshoots what is possible must not take the whole interval with it.
    centre = whole.values - SHIFTS * shift
    low = np.where(shown(centre) < whole.most, centre, whole.values) - below
    high = np.where(shown(centre) > whole.least, centre, whole.values) + above
    return Estimates(
        fitted,
        np.where(is_open, fitted, shown(centre)),
        is_open,
        np.abs(whole.shown(centre + stderr) - whole.shown(centre - stderr)) / 2,
        np.where(is_open, whole.least, shown(low)),
        np.where(is_open, whole.most, np.maximum(shown(high), shown(centre))),
    )
