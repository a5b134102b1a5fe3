"""From frequencies, percentages and rates to counts."""

import numpy as np

from qtpipe.core.counts import is_whole
from qtpipe.core.numerics.codes import compact
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import SHOTS, offer, question
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.layout.roles import AMOUNTS
from qtpipe.errors import InputError, quoted

_NEAR = 0.05  # how far from 1 the frequencies of a setting may add up to


def amount_role(records: Records) -> str | None:
    """The role that holds the counts, frequencies or rates. None if each row is one shot."""
    return next((role for role in AMOUNTS if role in records), None)


def shots_of(records: Records) -> Array | None:
    if given := records.ledger.use("shots"):
        return np.full(len(records), float(given))
    return records.amounts("shots")[0] if "shots" in records else None


def outcome_amounts(records: Records, strata: Array, outcomes: Array) -> tuple[Array, Array | None]:
    """Each row's count, and if only one outcome is ever listed, the shots that were not it.

    A stratum is one setting in one group.
    """
    if (role := amount_role(records)) is None:
        return np.ones(len(records)), None
    amounts, unit = records.amounts(role)
    if unit and unit.kind == "rate":
        return nearest_counts(amounts), None
    totals, given = np.bincount(strata, amounts)[strata], records.ledger.layout.shots
    if records.ledger.layout.measures_loss and role == "count" and not given and totals.max() > 2:
        return amounts, None  # any shots are the exposure, and the counts fall short of them
    shares, shots = bool(unit and unit.kind == "share"), shots_of(records)
    if shots is not None and compact(strata, np.unique_inverse(shots)[1]).max() > strata.max():
        records.ledger.warnings.append("the shots differ within a setting, and were not used")
        shots = None
    if shots is None:
        return scale_frequencies(amounts, totals, None, role == "frequency", shares), None
    fractions = totals.max() < 1.05 and (shares or role == "frequency" or not is_whole(amounts))
    if (outcomes == outcomes[0]).all() and len(amounts) == strata.max() + 1:
        amounts = amounts * shots if fractions or shares else amounts
        if (wrong := amounts > shots * (1 + 1e-9)).any():
            raise records[role].fault_at(wrong, "the count exceeds the shots")
        amounts = nearest_counts(amounts)
        return amounts, np.maximum(shots - amounts, 0) if (amounts < shots).any() else None
    in_hundreds = role == "frequency" and (np.abs(totals - 100) < 5)[totals > 0].all()
    if (fractions or in_hundreds) and fall_short(amounts, strata):
        return nearest_counts(amounts * shots / (100 if in_hundreds else 1)), None
    if given or fractions or shares or in_hundreds:
        return scale_frequencies(amounts, totals, shots, role == "frequency"), None
    if (off := np.abs(totals - shots) > 0.01 * shots + 0.5).any():
        row = int(off.argmax())
        records.ledger.warnings.append(
            f"the counts do not add up to the column {quoted(records.name('shots'))}: "
            f"{totals[row]:g} of {shots[row]:g} in {records[role].place(row)}. The rest are lost"
        )
    return amounts, None


def fall_short(frequencies: Array, strata: Array) -> bool:
    """Whether each setting's frequencies sum to a little under 1 or 100, by more than rounding."""
    totals = np.bincount(strata, frequencies)
    unit = 100 if totals.max() > 2 else 1
    steps = (10.0**-digits for digits in range(6))
    last_digit = next((x for x in steps if is_whole(frequencies / x)), 1e-6 * unit)
    missing, rounding = unit - totals, last_digit * np.bincount(strata) / 2
    is_near = (missing > -rounding).all() and missing.max() < _NEAR * unit
    return bool(is_near and missing.sum() > rounding.sum())


def projector_amounts(records: Records, role: str) -> Array:
    amounts, unit = records.amounts(role)
    if unit and unit.kind == "rate":
        return nearest_counts(amounts)
    fractions = amounts.max() <= 1.05 and (role == "frequency" or not is_whole(amounts))
    if records.ledger.layout.shots and amounts.max() > 1.05:
        raise InputError("--shots is for frequencies, but these are counts")
    if not (
        fractions
        or records.ledger.layout.shots
        or (unit and unit.kind == "share" and unit.size < 1)
    ):
        return amounts
    if (shots := shots_of(records)) is None:
        raise _needs_shots("the trials of each projector")
    return nearest_counts(amounts * shots)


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
            raise _needs_shots("the shots of each setting")
        return amounts
    units = (1, 100) if may_be_percent else (1,)
    if not any(np.abs(used / unit - 1).max() < _NEAR for unit in units):
        raise InputError(
            "--shots is for frequencies that sum to 1 in each setting, but these sum to "
            f"{used.flat[np.abs(used - 1).argmax()]:g}; if trials were lost, give the counts, and "
            "the trials in a column shots"
        )
    unit = 100 if used.max() > 2 else 1
    printed = amounts * shots / unit
    # If each frequency times the shots is a whole number, those are the counts, even if rounding
    # keeps their sum a little off the shots.
    if is_whole(printed) and np.abs(used / unit - 1).max() < 0.005:
        return np.rint(printed)
    return nearest_counts(amounts * (shots / np.where(totals > 0, totals, 1)))


def _needs_shots(what: str) -> InputError:
    return question("these are frequencies", offer(f"give {what} with", shots=SHOTS))


def nearest_counts(counts: Array) -> Array:
    """The counts, rounded if all are within 0.1 of whole numbers, as after printing few digits."""
    rounded = np.rint(counts)
    return rounded if np.abs(counts - rounded).max() < 0.1 else counts
