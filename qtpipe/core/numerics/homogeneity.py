"""Tests of whether several groups of counts come from one state."""

from typing import NamedTuple

import numpy as np

from qtpipe.core.numerics.linalg import Array

# The significance level. It is low because the gamma law's tail is too thin for rare outcomes.
_DISTURBANCE_LEVEL = 1e-7


class Agreement(NamedTuple):
    p_value: float
    identical: bool = False


def gamma_tail(value: float, mean: float, variance: float) -> float:
    """The chance of at least `value` under the gamma law with this mean and variance."""
    from scipy.special import gammaincc

    return float(gammaincc(mean**2 / variance, max(value, 0) * mean / variance))


def agreement(groups: Array, settings: Array, outcomes: Array, amounts: Array) -> Agreement:
    """Pearson's test on each setting's table of groups by outcomes, summed over the settings.

    The arguments have an entry for each row. The statistic's mean and variance are Haldane's
    exact ones for fixed margins, which hold for sparse tables too.
    """
    seen = amounts > 0
    if not seen.any():
        return Agreement(1.0)
    groups, outcomes, amounts = groups[seen], outcomes[seen], amounts[seen]
    settings = np.unique(settings[seen], return_inverse=True)[1]
    totals = np.bincount(settings, amounts)

    def margin(labels: Array) -> tuple[Array, Array, Array, Array]:
        width = labels.max() + 1
        keys, codes = np.unique(settings * width + labels, return_inverse=True)
        sums, owners = np.bincount(codes, amounts), keys // width
        return codes, sums, np.bincount(owners), np.bincount(owners, 1 / np.maximum(sums, 1))

    row, row_sums, r, row_inverses = margin(groups)
    column, column_sums, c, column_inverses = margin(outcomes)
    _, first, cell = np.unique(
        row * len(column_sums) + column, return_index=True, return_inverse=True
    )
    shares = np.bincount(cell, amounts) ** 2 / (row_sums[row[first]] * column_sums[column[first]])
    usable = (totals > 3.5) & (r > 1) & (c > 1)
    statistic = (totals * (np.bincount(settings[first], shares) - 1))[usable].sum()
    n, r, c = totals[usable], r[usable], c[usable]
    sigma = np.maximum(n * row_inverses[usable] - r**2, 0) / (n - 2)
    tau = np.maximum(n * column_inverses[usable] - c**2, 0) / (n - 2)
    nu, mu = (r - 1) * (n - r) / (n - 1), (c - 1) * (n - c) / (n - 1)
    mean = ((r - 1) * (c - 1) * n / (n - 1)).sum()
    variance = (2 * n / (n - 3) * (nu - sigma) * (mu - tau) + n**2 / (n - 1) * sigma * tau).sum()
    return _verdict(statistic, mean, variance)


def disturbed_qubit(bases: Array, ones: Array, shots: Array) -> int | None:
    """A qubit whose outcomes in one basis depend on the rest of the setting, as no state's can.

    `bases` and `ones` are (qubits, settings): a code for each basis, and the shots that gave 1.
    Settings are compared in blocks, which shows drift if they are in the order of time, and by the
    basis of the qubit at the other end, which shows a reversed bit order even in single shots.
    """
    (qubits, settings), bases = bases.shape, np.ascontiguousarray(bases)
    blocks = (
        np.arange(settings) * int(np.clip(shots.sum() // 20, 1, min(settings, 1000))) // settings
    )

    def p_value(qubit: int, groups: Array) -> float:
        width = int(bases[qubit].max()) + 1
        cells = np.multiply(groups, width, dtype=np.intp) + bases[qubit]
        keys, cells = (
            np.unique_inverse(cells) if width > 16 else (np.arange(cells.max() + 1), cells)
        )
        tried, seen = np.bincount(cells, shots), np.bincount(cells, ones[qubit])
        amounts = [np.maximum(tried - seen, 0), seen]
        labels = np.divmod(np.tile(keys, 2), width)
        return agreement(*labels, np.repeat([0, 1], len(keys)), np.concatenate(amounts)).p_value

    least = [min(p_value(q, blocks), p_value(q, bases[-1 - q])) for q in range(qubits)]
    return int(np.argmin(least)) if 2 * qubits * min(least) < _DISTURBANCE_LEVEL else None


def rate_agreement(
    groups: Array, projectors: Array, amounts: Array, exposures: Array | None
) -> Agreement:
    """Pearson's test of whether several groups of Poisson counts come from one state.

    If each group has every projector, each may have a rate of its own. Otherwise that would bias
    their sum, and it could hide any difference.
    """
    width = projectors.max() + 1
    keys, cells = np.unique(groups * width + projectors, return_inverse=True)
    counts, times = np.bincount(cells, amounts), np.bincount(cells, exposures).astype(float)
    groups, projectors = np.divmod(keys, width)
    groups = groups * (len(keys) == len(set(groups)) * len(set(projectors)))
    expected = times.copy()
    for _ in range(200):  # iterative proportional fitting
        for labels in (groups, projectors):
            totals = np.maximum(np.bincount(labels, expected), 1e-300)
            expected *= (np.bincount(labels, counts) / totals)[labels]
    used = expected > 1e-9
    freedom = used.sum() - len(set(groups[used])) - len(set(projectors[used])) + 1
    statistic = ((counts - expected)[used] ** 2 / expected[used]).sum()
    return _verdict(statistic, freedom, 2 * freedom)


def _verdict(statistic: float, mean: float, variance: float) -> Agreement:
    if mean <= 0 or variance <= 1e-9:
        return Agreement(1.0)
    return Agreement(gamma_tail(statistic, mean, variance), mean > 2.5 and statistic < 1e-6)
