"""From frequencies, percentages and rates to counts."""

import numpy as np

from qtpipe.counts import is_whole
from qtpipe.errors import InputError
from qtpipe.linalg import Array
from qtpipe.readers.account import Account
from qtpipe.readers.column import compact, first_rows, quoted
from qtpipe.readers.headers import key_of, seconds_in
from qtpipe.readers.rows import Rows


def outcome_amounts(
    rows: Rows, strata: Array, outcomes: Array, account: Account
) -> tuple[Array, Array | None]:
    """Each row's count, and if only one outcome is ever listed, the shots that were not it.

    A stratum is one setting in one group.
    """
    if "rate" in rows:
        return _from_rates(rows), None
    role = next((role for role in ("count", "frequency") if role in rows), None)
    if role is None:
        return np.ones(len(rows)), None
    amounts, name = rows.amounts(role), " ".join(rows.names.get(role, [""]))
    totals = np.bincount(strata, amounts)[strata]
    given = rows.layout.shots
    shots = np.full(len(rows), float(given)) if given else None
    if shots is None and "shots" in rows:
        shots = rows.amounts("shots")
    percent = "percent" in name.lower() or "%" in name
    if shots is None:
        named = percent or (role == "frequency" and not key_of(name).startswith("freq"))
        return scale_frequencies(amounts, totals, None, role == "frequency", named), None
    if not given and compact(strata, np.unique(shots, return_inverse=True)[1]).max() > strata.max():
        account.warnings.append("the shots differ within a setting, so that column was not used")
        return scale_frequencies(amounts, totals, None, role == "frequency"), None
    fractions = totals.max() < 1.05 and (role == "frequency" or not is_whole(amounts))
    if (outcomes == outcomes[0]).all() and len(amounts) == strata.max() + 1:
        amounts = amounts * shots / (100 if percent else 1) if percent or fractions else amounts
        if (amounts > shots * (1 + 1e-9)).any():
            row = int((amounts - shots).argmax())
            raise InputError(f"{rows[role].place(row)}: the count exceeds the shots")
        amounts = nearest_counts(amounts)
        return amounts, np.maximum(shots - amounts, 0) if (amounts < shots).any() else None
    in_hundreds = role == "frequency" and (np.abs(totals - 100) < 5)[totals > 0].all()
    if given or fractions or percent or in_hundreds:
        return scale_frequencies(amounts, totals, shots, role == "frequency" or percent), None
    off = np.abs(totals - shots) > 0.01 * shots + 0.5
    if off.any():
        row = int(first_rows(strata)[strata[off.argmax()]])
        account.warnings.append(
            f"the counts do not add up to the column {quoted(rows.names.get('shots', [''])[0])}: "
            f"{totals[row]:g} of {shots[row]:g} in {rows[role].place(row)}. The rest are left out"
        )
    return amounts, None


def projector_amounts(rows: Rows) -> Array:
    if "rate" in rows:
        return _from_rates(rows)
    role = "count" if "count" in rows else "frequency"
    amounts, shots = rows.amounts(role), rows.layout.shots
    fractions = amounts.max() <= 1.05 and (role == "frequency" or not is_whole(amounts))
    if "%" in (name := rows.names.get(role, [""])[0].lower()) or "percent" in name:
        amounts, fractions = amounts / 100, True
    if shots is not None and amounts.max() > 1.05:
        raise InputError("--shots is for frequencies, but these are counts")
    if shots is not None or (fractions and "shots" in rows):
        return nearest_counts(amounts * (shots or rows.amounts("shots")))
    if fractions:
        raise InputError("these are frequencies; give the trials of each projector with --shots")
    return amounts


def seconds(rows: Rows) -> Array:
    return rows.amounts("time") * seconds_in(rows.names.get("time", [""])[0])


def _from_rates(rows: Rows) -> Array:
    if "time" not in rows:
        raise InputError(
            "these are rates, whose noise depends on how long each was counted; add a time "
            "column, or 'constants: {time: SECONDS}' to a --layout"
        )
    return nearest_counts(rows.amounts("rate") * seconds(rows))


def scale_frequencies(
    amounts: Array,
    totals: Array,
    shots: Array | int | None,
    may_be_percent: bool = False,
    never_counts: bool = False,
) -> Array:
    """Counts stay as they are. Frequencies become counts, for which they need `shots`.

    `totals` is the sum over each amount's setting.
    """
    used = totals[totals > 0]
    if not used.size:
        raise InputError("all counts are zero")
    if shots is None:
        fractional, small = not is_whole(amounts), bool(used.max() < 1.05)
        if never_counts or fractional + small + may_be_percent > 1:
            raise InputError("these are frequencies; give the shots of each setting with --shots")
        return amounts
    if not any(np.abs(used / unit - 1).max() < 0.05 for unit in (1, 100)[: 1 + may_be_percent]):
        raise InputError(
            "--shots is for frequencies that sum to 1 in each setting, but these sum to "
            f"{used.flat[np.abs(used - 1).argmax()]:g}"
        )
    unit = 100 if used.max() > 2 else 1
    printed = amounts * shots / unit
    # Frequencies whose printed digits point at whole counts may miss 1 by their rounding.
    if is_whole(printed) and np.abs(used / unit - 1).max() < 0.005:
        return np.rint(printed)
    return nearest_counts(amounts * (shots / np.where(totals > 0, totals, 1)))


def nearest_counts(counts: Array) -> Array:
    """Numbers printed to a few digits point back at the whole counts that they came from."""
    rounded = np.rint(counts)
    return rounded if np.abs(counts - rounded).max() < 0.1 else counts


def as_integers(table: Array) -> Array:
    if not table.any():
        raise InputError("all counts are zero")
    if table.dtype.kind in "iu":
        return table
    exact = table.max() < 2**53 and (table == np.rint(table)).all()
    return table.astype(np.int64) if exact else table
