"""Warnings where the data, or the target, point to another laboratory's conventions."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from qtpipe.core.modes.fit import ModeFit
from qtpipe.core.modes.measurements import ModeMeasurement, Parity
from qtpipe.core.modes.properties import fidelity, purity
from qtpipe.core.modes.states import as_density, on_levels
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.dataset import OtherReading
from qtpipe.errors import InputError
from qtpipe.subjects.mode.doubts import on_the_contrast, on_the_reach
from qtpipe.subjects.mode.goodness import agreement
from qtpipe.subjects.mode.levels import ladders

_CLEAR_GAIN = 0.1  # in fidelity
_PURE = 0.8


def on_other_readings(
    fit: ModeFit, others: Sequence[OtherReading], target: Array | None, is_misfit: bool
) -> Iterator[str]:
    """Too small a scale breaks the uncertainty principle. Too large a one only looks like noise."""
    own = _merit(fit.rho, target)
    if not is_misfit and own > (0.85 if target is not None else 0.62):
        others = [x for x in others if x.is_likely and own < 0.95]
    found = []
    for other in others:
        with suppress(InputError):  # which only rules that reading out
            rival = _quick_fit(other.read(), max(fit.levels, min(2 * fit.levels + 2, 30)))
            is_doubted = [*on_the_reach(rival, None), *on_the_contrast(rival)]
            if agreement(rival).is_consistent and _is_as_close(rival, fit) and not is_doubted:
                found.append((_merit(rival.rho, target), other))
    if not found:
        return
    merit, best = max(found, key=lambda x: x[0])
    change = f"the {'purity' if target is None else 'fidelity'} of the fit is {merit:.2f}"
    if is_misfit:
        yield f"with {best.option} a state does explain the data, and {change}"
    elif merit > own + _CLEAR_GAIN and (
        merit > (_PURE if target is None else 0.5) or best.is_likely
    ):
        yield (
            f"the file may follow another convention: with {best.option} the data fit as well, and "
            f"{change} instead of {own:.2f}. If ours is right, state it with that option"
        )


def _quick_fit(measured: ModeMeasurement, most: int) -> ModeFit:
    for ladder in ladders(measured, min(most, measured.most_levels)):
        if ladder.larger:
            break
    return ladder.chosen


def _merit(rho: Array, target: Array | None) -> float:
    return (purity(rho) if target is None else fidelity(target, rho)).value


def _is_as_close(rival: ModeFit, fit: ModeFit) -> bool:
    """Where the noise comes from the residuals, a bad fit passes for a noisy one."""
    noises = [
        x.noise / np.abs(x.values).max()
        for x in (rival.measured, fit.measured)
        if isinstance(x, Parity) and x.noise
    ]
    return not noises or bool(noises[0] < 1.15 * noises[1])


def on_the_orientation(rho: Array, target: Array, width: float) -> Iterator[str]:
    """A mirrored or turned state fits any data as well, so only a target can show it."""
    levels, angles = len(rho), np.arange(360)
    wanted = on_levels(as_density(target), levels)
    steps = np.subtract.outer(np.arange(levels), np.arange(levels))

    def reached(is_mirrored: bool, degrees: int) -> float:
        turned = (rho.conj() if is_mirrored else rho) * np.exp(1j * np.radians(degrees) * steps)
        return fidelity(target, turned).value

    def best_angle(own: Array) -> int:
        sums = [np.trace(own * wanted.conj(), -step) for step in range(levels)]
        overlaps = np.exp(1j * np.outer(np.radians(angles), np.arange(levels))) @ sums
        return int((overlaps.real.round(9).argmax() + 180) % 360 - 180)

    plain, mirrored = best_angle(rho), best_angle(rho.conj())
    ways = {  # the simplest first
        "with the other --phase-sign": reached(True, 0),
        "with the other --amplitude-sign": reached(False, 180),
        "with the other --phase-sign and --amplitude-sign": reached(True, 180),
        f"if the state were turned by {plain}°": reached(False, plain),
        "with the two axes exchanged, as by --grid-rows,": reached(True, 90),
        f"with the other --phase-sign and a turn by {mirrored}°": reached(True, mirrored),
    }
    own, best = reached(False, 0), max(ways.values())
    if best > max(own + max(_CLEAR_GAIN, width), 0.3):
        way = next(text for text, x in ways.items() if x > best - 0.03)
        yield (
            f"the target points to another convention or origin of the phase: {way} the fidelity "
            f"of the fit would be {ways[way]:.2f} instead of {own:.2f}"
        )
