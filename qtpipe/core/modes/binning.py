"""From homodyne and heterodyne samples to histograms with bins that resolve the fringes.

The effects are integrated over the bins, so binning adds no bias. The outermost bins are
open-ended, which also suits a digitiser that clips.
"""

import numpy as np

from qtpipe.core.basics.limits import MAX_MODE_LEVELS
from qtpipe.core.modes.measurements import Heterodyne, Homodyne
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError

_MOST_BINS = 400  # for a phase
_MOST_SIDE = 120  # of a heterodyne histogram
_FINE_PHASES = 8192  # phases that are closer than 2 pi over this count as their mean
_OUTLIERS = 3  # on each side, which do not stretch the bins


def homodyne_from(
    phases: Array | None, values: Array, counts: Array | None, scale: float, shift: float
) -> Homodyne:
    """`counts` makes `values` the centres of bins. `scale` and `shift` are `Homodyne`'s."""
    low, high = _span(values, counts)
    reach = max(scale * max(high - shift, shift - low), 2)
    # The finest fringe of a state that reaches x has the wave number 2x.
    width = max(0.17 / reach / scale, (high - low) / _MOST_BINS)
    weights = np.ones(len(values)) if counts is None else counts
    if phases is None:
        means, rows = np.zeros(0), np.zeros(len(values), int)
        harmonics = np.eye(1, MAX_MODE_LEVELS, dtype=complex)
    else:
        means, harmonics, rows = _phase_groups(phases, weights, int(np.clip(2 * reach**2, 48, 128)))
    if counts is None or lattice_step(values) is not None:
        edges = _edges(values, low, high, width)
        bins = np.searchsorted(edges, values)
    else:
        edges, bins = _own_bins(values, rows)
    outcomes = edges.shape[-1] + 1
    table = np.bincount(rows * outcomes + bins, weights, len(harmonics) * outcomes)
    return Homodyne(
        table=table.reshape(-1, outcomes),
        phases=means,
        harmonics=harmonics,
        edges=edges,
        scale=scale,
        shift=shift,
    )


def heterodyne_from(
    values: Array, counts: Array | None, scale: float, shift: complex, added_noise: float
) -> Heterodyne:
    edges, bins = [], []
    for part in (values.real, values.imag):
        if counts is not None and lattice_step(part) is None:
            raise InputError("the centres of the histogram's bins are not evenly spaced")
        low, high = _span(part, counts)
        width = max(0.2 * np.sqrt((1 + added_noise) / 2) / scale, (high - low) / _MOST_SIDE)
        edges.append(_edges(part, low, high, width))
        bins.append(np.searchsorted(edges[-1], part))
    rows, columns = (len(x) + 1 for x in edges)
    table = np.bincount(bins[0] * columns + bins[1], counts, rows * columns)
    return Heterodyne(
        table=table.astype(float)[None],
        re_edges=edges[0],
        im_edges=edges[1],
        scale=scale,
        re_shift=shift.real,
        im_shift=shift.imag,
        added_noise=added_noise,
    )


def _span(values: Array, counts: Array | None) -> tuple[float, float]:
    kept = np.sort(values if counts is None else values[counts > 0])
    skipped = _OUTLIERS if counts is None and len(kept) > 1000 else 0
    return float(kept[skipped]), float(kept[-1 - skipped])


def lattice_step(values: Array) -> float | None:
    """The step between values that a digitiser, a histogram or rounding has left evenly spaced."""
    distinct = np.unique(values)
    gaps = np.diff(distinct)
    gaps = gaps[gaps > 1e-7 * np.ptp(distinct)]  # arithmetic may have left near twins
    if not len(gaps) or gaps.min() < 1e-6 * np.ptp(distinct):
        return None
    steps = np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean())
    step = float(gaps.sum() / steps.sum())
    places = (distinct - distinct[0]) / step
    return step if np.abs(places - np.rint(places)).max() < 0.15 else None


def _edges(values: Array, low: float, high: float, width: float) -> Array:
    """Each bin holds equally many of the values that can occur, or the histogram would ripple."""
    if step := lattice_step(values):
        width = step * _one_figure(max(round(width / step), 1))
        first = low + width - step / 2
    else:
        width = _one_figure(width)
        first = (np.floor(low / width) + 1 - 1e-6) * width
    return first + width * np.arange(max(np.ceil((high - first) / width), 2))


def _one_figure(number: float) -> float:
    """Bins of a round width also suit values that were written to a few significant figures."""
    return float(f"{number:.0e}")


def _own_bins(centres: Array, rows: Array) -> tuple[Array, Array]:
    """For histograms whose bins differ from phase to phase."""
    bins, found = np.zeros(len(centres), int), []
    for row in range(rows.max() + 1):
        own = centres[rows == row]
        if (step := lattice_step(own)) is None or np.ptp(own) > 10 * _MOST_BINS * step:
            raise InputError("the centres of a histogram's bins are not evenly spaced")
        bins[rows == row] = np.rint((own - own.min()) / step)
        found.append((own.min() + step / 2, step))
    first, steps = np.transpose(found)
    return first[:, None] + steps[:, None] * np.arange(max(bins.max(), 2)), bins


def _phase_groups(phases: Array, weights: Array, most: int) -> tuple[Array, Array, Array]:
    """Each group's mean phase and harmonics, and each sample's group."""
    turns = (phases / (2 * np.pi) + 1e-7) % 1
    fine = (turns * _FINE_PHASES).astype(int)
    totals = np.bincount(fine, weights, _FINE_PHASES)
    used = np.flatnonzero(totals)
    means = 2 * np.pi * (np.bincount(fine, weights * turns)[used] / totals[used] - 1e-7)
    coarse = used if len(used) <= 2 * most else used * most // _FINE_PHASES
    starts, groups = np.unique(coarse, return_index=True, return_inverse=True)[1:]
    shares = totals[used] / np.add.reduceat(totals[used], starts)[groups]
    waves = shares[:, None] * np.exp(1j * np.outer(means, np.arange(MAX_MODE_LEVELS)))
    rows = np.zeros(_FINE_PHASES, int)
    rows[used] = groups
    return np.add.reduceat(shares * means, starts), np.add.reduceat(waves, starts), rows[fine]
