"""Columns that have no role: those that part repeated rows into groups, and the rest."""

from dataclasses import dataclass

import numpy as np

from qtpipe.errors import InputError
from qtpipe.homogeneity import Agreement, agreement, rate_agreement
from qtpipe.linalg import Array
from qtpipe.readers.account import Account
from qtpipe.readers.column import Column, NumberColumn, compact, listed, quoted
from qtpipe.readers.headers import is_clock_or_counter, is_remark, key_of, meaning_of
from qtpipe.readers.labels import is_setting
from qtpipe.readers.layout import ASK
from qtpipe.readers.numbers import is_numeric, numbers_or_none
from qtpipe.readers.rows import Rows

SIGNIFICANCE = 0.001
# Roles that, left over, only restate what the counts say.
_RESTATING = ("frequency", "stderr", "expectation")


@dataclass
class Groups:
    """`codes` numbers each row's group. `names` are the columns that make the groups."""

    names: list[str]
    codes: Array

    @property
    def number(self) -> int:
        return int(self.codes.max()) + 1


def only_rises(column: Column, within: Array | None = None) -> bool:
    """Whether each value exceeds the one before it, among the rows that share a code."""
    values = numbers_or_none(column)
    if values is None:  # dates and times sort as text
        values = column.spread(np.argsort(np.argsort(column.texts)))
    order = np.arange(len(values)) if within is None else np.argsort(within, kind="stable")
    follows = np.ones(len(values) - 1, bool) if within is None else np.diff(within[order]) == 0
    return bool(follows.any() and (np.diff(values[order])[follows] > 0).all())


def find_groups(rows: Rows, settings: Array, cells: Array, single_shots: bool) -> Groups:
    """The fewest columns that explain why a cell, a setting's outcome, is listed more than once."""
    groups = Groups([], np.zeros(len(rows), np.intp))
    if cells.max() + 1 == len(rows):
        return groups
    columns = rows.others | rows.structure
    if "time" in rows and "outcome" not in rows:  # it may be the swept variable, not an exposure
        columns |= dict.fromkeys(rows.names.get("time", []), rows["time"])
    sizes = {name: int(column.codes.max()) + 1 for name, column in columns.items()}
    for name in sorted(columns, key=lambda name: (sizes[name], name in rows.structure)):
        codes = columns[name].codes
        if not 1 < sizes[name] < len(rows) or (name in rows.others and is_clock_or_counter(name)):
            continue
        if single_shots:
            before, after = compact(groups.codes, settings), compact(groups.codes, settings, codes)
            parts = before.max() < after.max() < len(rows) // 2
            parts = parts and not _counts_rows(columns[name], settings, True)
        else:
            before, after = compact(groups.codes, cells), compact(groups.codes, cells, codes)
            parts = before.max() < after.max() and not _follows_the_counts(rows, name, settings)
        if parts:
            if name in rows.others and all(map(is_setting, columns[name].texts)):
                _refuse_labels(name, columns[name], rows)
            groups = Groups([*groups.names, name], compact(groups.codes, codes))
    if not single_shots and (repeat := repeat_numbers(settings, cells, groups.codes)) is not None:
        return Groups([*groups.names, "repeat"], compact(groups.codes, repeat))
    return groups


def _follows_the_counts(rows: Rows, name: str, settings: Array) -> bool:
    """A column that changes from one outcome to the next, such as an error, labels no group."""
    if name not in rows.others or "outcome" not in rows:
        return False
    return bool(compact(settings, rows.others[name].codes).max() + 1 > 0.9 * len(rows))


def _refuse_labels(name: str, column: Column, rows: Rows) -> None:
    if len(column.texts) > 2 or "".join(column.texts).isupper():
        raise InputError(
            f"the column {quoted(name)} holds {listed(column.texts)}, which may be the settings of "
            f"another qubit; if it labels data sets use --by, and otherwise {ASK}"
        )


def repeat_numbers(settings: Array, cells: Array, groups: Array) -> Array | None:
    """Which pass through the settings each row is from, if the table plainly has several."""
    keys = compact(groups, cells)
    sizes = np.bincount(keys)
    if sizes.max() == 1:
        return None
    if sizes.min() == sizes.max() or settings.max() == cells.max():
        return _rank_within(keys)
    # Outcomes that were never seen may be left out, so count the visits to each setting.
    owners = compact(groups, settings)
    opens = np.diff(owners, prepend=-1) != 0
    visits = _rank_within(owners[opens])[np.cumsum(opens) - 1]
    distinct = compact(keys, visits).max() + 1 == len(keys)
    return visits if distinct and 1.5 * opens.sum() < len(keys) else None


def repeat_column(rows: Rows) -> Column:
    """The column `repeat`, for a table that runs through its settings several times."""
    labels = [rows[role].codes for role in ("setting", "outcome") if role in rows]
    none = np.zeros(len(rows), np.intp)
    found = repeat_numbers(compact(labels[0]), compact(*labels), none) if labels else None
    if found is None:
        raise InputError("there is no column 'repeat', nor do the rows repeat in whole passes")
    return NumberColumn(found + 1, next(iter(rows.roles.values()))[0].place)


def _rank_within(codes: Array) -> Array:
    order = np.argsort(codes, kind="stable")
    ranks = np.empty_like(codes)
    ranks[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return ranks


def check_pooling(
    groups: Groups,
    settings: Array,
    outcomes: Array | None,
    amounts: Array,
    exposures: Array | None,
    pool: bool,
    account: Account,
) -> None:
    """Groups are added up if they agree, or if the user says so."""
    if not groups.names:
        return
    found: Agreement
    if outcomes is None:
        found = rate_agreement(groups.codes, settings, amounts, exposures)
    else:
        found = agreement(groups.codes, settings, outcomes, amounts)
    named = [name for name in groups.names if name != "repeat"]
    option = ",".join(groups.names)
    source = f"groups of {listed(named)}" if named else "repeats of the settings"
    what = f"the {groups.number} {source}"
    verdict = "p < 1e-6" if found.p_value < 1e-6 else f"p = {found.p_value:.2g}"
    if found.p_value >= SIGNIFICANCE:
        account.notes.append(f"{what} agree ({verdict}) and were pooled")
    elif pool or not named:
        account.warnings.append(
            f"{what} disagree ({verdict}) and were pooled, so the estimate is of their mixture; "
            f"--by {option} fits each"
        )
    else:
        raise InputError(
            f"{what} disagree ({verdict}), so they are not one state; fit each with "
            f"--by {option}, or add them up with --pool"
        )
    if found.identical:
        account.warnings.append(
            f"{what} have the same frequencies; if they are copies, the error bars are too small"
        )


def account_for_others(
    rows: Rows, groups: Groups, settings: Array, single_shots: bool, account: Account
) -> None:
    """List each column that has no role, and warn of those that could change the result."""
    for name in groups.names:
        if name in rows.others or name in rows.structure:
            account.columns[name] = "pooled"
    for name, column in rows.others.items():
        if name in groups.names:
            continue
        account.unused.append(f"the column {quoted(name)}")
        meaning, numeric = meaning_of(name), is_numeric(column)
        role = meaning.role if meaning else None
        varies = bool(column.codes.max())
        if is_clock_or_counter(name) or (is_remark(name) and not numeric):
            continue
        if varies and len(rows) > 3 and _counts_rows(column, settings, single_shots):
            continue
        if single_shots and numeric and role != "shots" and _may_be_counts(column, settings):
            raise InputError(
                f"one column, {quoted(name)}, may hold counts; name it 'count' if so, or list it "
                "under 'ignore' in a --layout"
            )
        if role in _RESTATING or key_of(name).endswith(("stderr", "error")):
            continue
        if role == "singles" and rows.layout.window is None:
            account.warnings.append(
                f"the singles in {quoted(name)} were not used; --window turns them into accidentals"
            )
        elif role in ("time", "intensity") and "outcome" in rows:
            continue  # each setting has its own total
        elif varies or (numeric and "outcome" not in rows and role):
            account.warnings.append(
                f"the column {quoted(name)} was not used, and may bear on the result; give it a "
                "role in a --layout, or list it there under 'ignore'"
            )


def _may_be_counts(column: Column, settings: Array) -> bool:
    if not column.codes.max():
        return len(column) <= 2 * (settings.max() + 1)
    return bool(compact(settings, column.codes).max() > settings.max())


def _counts_rows(column: Column, settings: Array, single_shots: bool) -> bool:
    """Whether the column is a clock or a running number, by its values."""
    if not single_shots:
        # A wide table repeats each of its rows' cells, so equal neighbours count as one.
        return only_rises(column.take(np.flatnonzero(np.diff(column.codes, prepend=-1)))) and (
            column.codes.max() >= max(settings.max(), 3)
        )
    return only_rises(column) or (
        len(column) > 3 * (settings.max() + 1) and only_rises(column, settings)
    )
