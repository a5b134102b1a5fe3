"""Whether a column that varies is shown by its content to add nothing to what was read."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from qtpipe.core.numerics.codes import compact
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers.numbers import numbers_or_none, only_rises
from qtpipe.data.readers.containers.table import Column


@dataclass
class Evidence:
    """What was read, row by row."""

    settings: Array
    amounts: Array
    outcomes: Array | None = None
    strata: Array | None = None  # a setting in one group
    unlisted: Array | float = 0  # the shots of an outcome that has no row
    single_shots: bool = False
    derived: list[Array] = field(default_factory=list)  # more that follows from the amounts


def follows(column: Column, labels: Array | None) -> bool:
    """Whether rows with the same label have the same cell."""
    return labels is not None and compact(labels, column.codes).max() == compact(labels).max()


def numbers_the_labels(column: Column, labels: Column) -> bool:
    """Whether it is their index: 0, 1, 2, ... or 1, 2, 3, ..., with one number for each."""
    size = len(column.texts)
    is_index = {*column.texts} in ({*map(str, range(x, x + size))} for x in (0, 1))
    return is_index and 2 < size == len(labels.texts) and follows(column, labels.codes)


def is_timestamp(column: Column) -> bool:
    """Whether the column rises from row to row, and is not just a running number."""
    values = numbers_or_none(column)
    return only_rises(column) and (values is None or np.ptp(values) != len(values) - 1)


def is_bookkeeping(column: Column, read: Evidence) -> bool:
    """Whether it is a clock, a running number, a remark, or a name for each setting or outcome."""
    distinct, values, settings = len(column.texts), numbers_or_none(column), read.settings.max() + 1
    by_setting, by_outcome = follows(column, read.settings), follows(column, read.outcomes)
    names_each = distinct == len(column) or (by_setting and distinct == settings)
    many = distinct >= max(settings / 2, 3)
    is_clock = many and only_rises(column, strictly=False)
    is_clock = is_clock or (read.single_shots and only_rises(column, read.settings))
    if values is None:
        # A label would be the same for all the outcomes of a setting, as they come from the same
        # shots. So words that differ among them are only a remark.
        is_remark = read.outcomes is not None and not by_setting and " " in "".join(column.texts)
        return is_clock or names_each or by_outcome or is_remark
    if np.ptp(values) < 0.005 * np.abs(values).min() and not (values % 1 == 0).all():
        return True  # a monitor that stays put
    if read.outcomes is None and 1.01 * values.min() < values.max() < 4 * values.min():
        # This may be the intensity of a drifting source, which can rise as a clock does, and would
        # scale the projectors' counts.
        return False
    is_number = names_each and many and distinct == np.ptp(values) + 1
    is_eigenvalue = by_outcome and np.abs(values).max() <= max(distinct, 1)
    return is_clock or bool((is_number or is_eigenvalue) and (values % 1 == 0).all())


def restates(column: Column, read: Evidence) -> bool:
    """Whether it is the counts' total, share, mean or error, up to the rounding of a print-out."""
    if (values := numbers_or_none(column)) is None or np.abs(values).max() > 1e100:
        return False
    for known, is_error in _consequences(read):
        # A standard error must match in size, as it is or in percent. Any other derived column need
        # only be proportional.
        scales = (1, 100) if is_error else [values @ known / max(known @ known, 1e-300)]
        tolerance = (0.06 if is_error else 0.02) * np.abs(values).max()
        if any(np.abs(values - scale * known).max() <= tolerance for scale in scales):
            return True
    return False


def _consequences(read: Evidence) -> Iterator[tuple[Array, bool]]:
    counts = read.amounts
    errors = [np.sqrt(np.abs(counts)), *read.derived]
    yield counts, False
    if read.outcomes is not None and read.strata is not None:
        totals = np.maximum(np.bincount(read.strata, counts)[read.strata] + read.unlisted, 1e-300)
        shares, signs = counts / totals, 1 - 2.0 * (np.bitwise_count(read.outcomes) & 1)
        means = np.bincount(read.strata, signs * (counts - read.unlisted) / totals)[read.strata]
        yield from ((totals, False), (shares, False), (means, False))
        binomial = np.sqrt(np.abs(shares * (1 - shares)) / totals)
        errors += [errors[0] / totals, binomial, binomial * totals]
        errors += [np.sqrt(np.abs(1 - means**2) / totals)]
    yield from ((error, True) for error in errors)
