"""The purities of a chain's first qubits, from random settings and with no model.

For two different shots, the product over the qubits of (1 + c s s' n.n') / 2 has the purity as its
mean, where s is a sign and n an axis. c is 3 for shots of one setting, and 9 for those of two.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from qtpipe.analysis.entries import Quantity
from qtpipe.core.chains.shots import LocalShots, with_ones
from qtpipe.core.designs.randomness import (
    FEWEST_RANDOM_SETTINGS,
    are_paulis,
    possible_settings,
    why_not_uniform,
)
from qtpipe.core.numerics.bits import from_bits
from qtpipe.core.numerics.kronecker import apply_kronecker, in_pairs
from qtpipe.core.numerics.linalg import Array, chunks
from qtpipe.subjects.chain.marginals import products

_MANY_SHOTS = 8  # in a setting, for its own pairs to be used
_MOST_ENTRIES, _MOST_WITHIN, _MOST_ACROSS = 2**24, 20, 8
_MOST_VARIANCE = 0.1  # of a pure state's purity, in the largest block that is given


class Purities(NamedTuple):
    """Of the first 1, 2, ... qubits."""

    values: Array
    parts: Array  # [block, setting]: each setting's part in the error

    @property
    def variances(self) -> Array:
        settings = self.parts.shape[1]
        return np.asarray((self.parts**2).sum(axis=1) * settings / (settings - 1))

    def entropies(self, more_variance: Array, confidence: float) -> list[Quantity]:
        stderr = np.sqrt(self.variances + more_variance)
        least = 0.5 ** np.arange(1, len(stderr) + 1)
        reach = stdtrit(self.parts.shape[1] - 1, (1 + confidence) / 2) * stderr
        values = self.values.clip(least, 1)
        # A few settings may hold much of a purity. If they are missed, its scatter looks small too.
        above = reach * (1 + np.minimum(2 * reach / values, 1))
        ends = -np.log2(np.clip([values + above, values - reach], least, 1)) + 0.0
        rows = zip(-np.log2(values) + 0.0, stderr / values / np.log(2), ends.T, strict=True)
        return [Quantity(value=float(x), stderr=float(y), interval=z.tolist()) for x, y, z in rows]


def has_many_shots(shots: LocalShots) -> bool:
    used = shots.by_setting[shots.by_setting > 0]
    return bool(np.mean(used >= _MANY_SHOTS) >= 0.9)


def largest_block(shots: LocalShots) -> tuple[int, str | None]:
    """How many of the first qubits the data can serve, and if the settings limit that, why."""
    axes = shots.axes[:_MOST_WITHIN, shots.by_setting > 0].swapaxes(0, 1)
    settings, each = len(axes), float(np.median(shots.by_setting[shots.by_setting > 0]))
    if not axes.any(axis=-1).all():
        return 0, "some settings leave a qubit unmeasured"
    # A pure product state's variance: that between the settings, and that of the pairs of shots.
    sizes = np.arange(1, axes.shape[1] + 1)
    is_whole = settings >= 3**shots.qubits and possible_settings(axes) == settings
    if settings < FEWEST_RANDOM_SETTINGS and not is_whole:
        return 0, f"there are fewer than {FEWEST_RANDOM_SETTINGS} settings"
    between = ((1.5 if are_paulis(axes) else 1.2) ** sizes - 1) / settings * (not is_whole)
    if has_many_shots(shots):
        able = between + 2 * 2.5**sizes / (settings * each**2) <= _MOST_VARIANCE
    else:
        able = (8 * between + 2 * 7.0**sizes / settings**2 <= _MOST_VARIANCE) & (
            sizes <= _MOST_ACROSS
        )
    size, reason = max(int(np.sum(able & (settings * 2.0**sizes <= _MOST_ENTRIES))), 1), None
    draws = (
        np.ones(settings)
        if has_many_shots(shots)
        else shots.by_setting[shots.by_setting > 0] / each
    )
    while size and (cause := why_not_uniform(axes[:, :size], draws)):
        size, reason = size - 1, cause
    return size, reason


def purities_of(shots: LocalShots) -> Purities:
    """`shots` has only the qubits of the largest block."""
    number = shots.by_setting
    if has_many_shots(shots):
        paired = number >= 2
        each = _within(shots, 3)[:, paired] / (number * (number - 1))[paired]
        return Purities(each.mean(axis=1), (each - each.mean(axis=1)[:, None]) / paired.sum())
    # All pairs, less those of one setting. Leaving a setting out removes both ends of its pairs.
    each = (_with_all_shots(shots) - _within(shots, 9, same_shot=True)) / (
        shots.total**2 - number @ number
    )
    values = each.sum(axis=1)
    return Purities(values, 2 * (each - values[:, None] * number / shots.total)[:, number > 0])


def _within(shots: LocalShots, factor: int, same_shot: bool = False) -> Array:
    """[block, setting]: the sum over pairs of its shots."""
    n, signs = shots.qubits, shots.signs
    kernels = (1 + factor * signs[:, :, None] * signs[:, None]) / 2
    outcomes, found = from_bits(shots.bits.T), np.zeros((n, len(shots.by_setting)))
    for some in chunks(found.shape[1], 2**n, 2**20):
        rows = shots.rows_of(some)
        cells = (shots.settings[rows] - some.start << n) + outcomes[rows]
        table = np.bincount(cells, shots.amounts[rows], some.stop - some.start << n)
        for size in range(n, 0, -1):
            table = table.reshape(some.stop - some.start, 2**size, -1).sum(axis=2)
            found[size - 1, some] = np.vecdot(
                table, apply_kronecker(in_pairs([*kernels[:size]]), table)
            )
            if not same_shot:
                diagonal = products(kernels[:size].diagonal(axis1=1, axis2=2)[:, None])
                found[size - 1, some] -= table @ diagonal[0]
    return found


def _with_all_shots(shots: LocalShots) -> Array:
    """[block, setting]: the sum over its shots, each paired with every shot."""
    signs = np.take_along_axis(shots.signs, shots.bits, 1)[..., None]
    features = with_ones(3 * signs * shots.axes[:, shots.settings]) / np.sqrt(2)
    found = []
    for size in range(1, shots.qubits + 1):
        halves = features[: size // 2], features[size // 2 : size]
        parts = [*chunks(len(shots.amounts), 2**size, 2**20)]
        total = sum(
            products(halves[0][:, x]).T * shots.amounts[x] @ products(halves[1][:, x])
            for x in parts
        )
        each = [
            np.vecdot(products(halves[0][:, x]) @ total, products(halves[1][:, x])) for x in parts
        ]
        found.append(
            np.bincount(shots.settings, shots.amounts * np.hstack(each), len(shots.by_setting))
        )
    return np.array(found)
