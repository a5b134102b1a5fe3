"""The choice of the number of levels: fit ever more, until more no longer fit better."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qtpipe.core.basics.limits import MAX_MODE_LEVELS
from qtpipe.core.basics.progress import Progress
from qtpipe.core.modes.fit import ModeFit, fit_mode
from qtpipe.core.modes.measurements import ModeMeasurement, Parity
from qtpipe.core.modes.states import as_density
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.solvers.solution import Stopping
from qtpipe.subjects.mode.goodness import agreement, mean_square, signal

_RUNGS = (2, 3, 4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 28, 33, 39, 46, 54, 63, 74, 86, MAX_MODE_LEVELS)
_DEVIATIONS = 2.5  # by which a gain in likelihood must exceed what noise gives
# Spare levels: at least two, and for a weak signal the share _FAINT / signal of those needed.
_SPARE, _FAINT = 2, 100
# The gap is a loose bound. A fit that stops here lacks far less than the 1 that could matter.
_ROUGHLY = Stopping(3.0, 400)


class Ladder(NamedTuple):
    """Rough fits on more and more levels. `chosen` is the one to finish and report."""

    fits: list[ModeFit]
    chosen: ModeFit
    is_given: bool

    @property
    def larger(self) -> ModeFit | None:
        return next((x for x in self.fits if x.levels > self.chosen.levels), None)

    @property
    def is_too_short(self) -> bool:
        """Whether more levels fit better, or at the top still did."""
        if self.larger and not self.is_given:
            return False
        return any(_beaten_by(self.fits[-1], self.fits[-2:-1]))


def climb(
    measured: ModeMeasurement, levels: int | None, target: Array | None, progress: Progress
) -> Ladder:
    """With `levels` given, it only checks them against more."""
    if levels:
        progress(f"fitting {levels} levels")
        fits = [_rough_fit(measured, levels, [])]
        if (more := min(levels + max(2, levels // 5), MAX_MODE_LEVELS)) > levels:
            fits.append(_rough_fit(fits[0].measured, more, fits))
        return Ladder(fits, fits[0], is_given=True)
    # If the levels could not hold the target, a fidelity near 1 would be ruled out by assumption.
    weights = np.ones(1) if target is None else as_density(target).diagonal().real
    least = int(np.searchsorted(weights.cumsum(), 0.995 * weights.sum())) + 1
    for ladder in ladders(measured, measured.most_levels, least):
        top = ladder.fits[-1]
        progress(f"fitting over {top.levels} levels", top.levels / measured.most_levels)
        # A state far from the origin gains nothing from the first levels, so a misfit goes on.
        if ladder.larger and agreement(top).is_consistent:
            break
    return ladder


def ladders(measured: ModeMeasurement, most: int, least: int = 0) -> Iterator[Ladder]:
    """Each has one more rung than the last."""
    fits: list[ModeFit] = []
    enough = 0
    for levels in [*(x for x in _RUNGS if x < most), most]:
        is_barren = len(fits) - enough > 4  # then the search goes on in longer strides
        if is_barren and levels < min(1.4 * fits[-1].levels, most):
            continue
        fits = [*fits, _rough_fit(fits[-1].measured if fits else measured, levels, fits[-1:])]
        beaten = _beaten_by(fits[-1], fits[:-1])
        enough = max([enough, *(i + 1 for i, x in enumerate(beaten) if x)])
        # The spare levels hold a tail that is too faint to show in the likelihood.
        spare = max(_SPARE, fits[enough].levels * min(_FAINT / signal(fits[-1]), 0.7))
        wanted = max(fits[enough].levels + spare, least)
        chosen = next((x for x in fits if x.levels >= wanted), fits[-1])
        yield Ladder(fits, chosen, is_given=False)


def _rough_fit(measured: ModeMeasurement, levels: int, earlier: Sequence[ModeFit]) -> ModeFit:
    """Values of unknown noise come back with that of their residuals."""
    fit = fit_mode(measured, levels, _ROUGHLY, earlier[0].rho if earlier else None)
    for _ in range(3):
        if not (isinstance(own := fit.measured, Parity) and own.noise):
            break
        # A count overstates the parameters that are really fitted, hence the cap.
        parameters = min(fit.rank * (2 * levels - fit.rank), len(own.points) / 2)
        again = own.with_noise(own.noise * np.sqrt(mean_square(fit, parameters)))
        fit = fit._replace(measured=again)
        if again.noise and again.noise > own.noise / 2:
            break
        fit = fit_mode(again, levels, _ROUGHLY, fit.rho)  # the tolerance is in units of the noise
    return fit


def _beaten_by(larger: ModeFit, smaller: Sequence[ModeFit]) -> list[bool]:
    """By more than the further parameters would gain from noise, or from a misfit of both."""
    agreed = agreement(larger)
    inflation = 1 if agreed.is_consistent else agreed.inflation
    gains = [x._replace(measured=larger.measured).deviance - larger.deviance for x in smaller]
    added = 2 * larger.rank * (larger.levels - np.array([x.levels for x in smaller]))
    return [*map(bool, gains > inflation * (added + _DEVIATIONS * np.sqrt(2 * added)))]
