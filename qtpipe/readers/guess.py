"""Detection: the layout that a table's names and cells call for, or an error if in doubt."""

from dataclasses import replace

import numpy as np

from qtpipe.errors import InputError
from qtpipe.readers import kwiat
from qtpipe.readers.column import Column, listed, quoted
from qtpipe.readers.groups import only_rises
from qtpipe.readers.headers import Meaning, is_clock_or_counter, key_of, meaning_of, outcome_in
from qtpipe.readers.labels import PAULI_LETTERS, POLARISATIONS, is_setting, is_spelt_with
from qtpipe.readers.layout import AMOUNTS, ASK, PER_QUBIT, Layout
from qtpipe.readers.numbers import is_numeric, numbers_or_none
from qtpipe.readers.table import Table

Roles = dict[str, list[str]]
_HEADERS = "setting,outcome,count; setting and a column for each outcome; or projector,count"
_CORRECTIONS = ("efficiency", "accidentals", "dark")
_CALIBRATED = {
    "expectation": "rawexpectation",
    "contrast": "calibrationexpectation",
    "contrast_shots": "calibrationcounts",
}


def guess_layout(table: Table, given: Layout) -> Layout:
    """`given`, with the roles of the columns filled in."""
    taken = {table.find(name) for name in (*given.ignore, *given.by) if name != "repeat"}
    names = [name for name in table.columns if name not in taken]
    if given.order:
        return _for_an_order(table, names, given)
    if not table.top:
        return _without_header(table, names, given)
    roles, wide = _by_name(table, names), "outcome"
    free = [name for name in names if not any(name in group for group in roles.values())]
    outcomes = [name for name in names if outcome_in(name) is not None]
    settings = [name for name in names if is_setting(name)]
    has_amount = any(role in roles for role in (*AMOUNTS, "expectation"))
    # Names such as outcome0 and outcome1 may head counts, or the bits of two qubits.
    by_qubit = roles.get("outcome", [])
    is_long = by_qubit and (has_amount or all(_holds_bits(table[name]) for name in by_qubit))
    if len(outcomes) > 1 and set(by_qubit) <= set(outcomes) and not is_long:
        roles = {role: x for role, x in roles.items() if role not in ("outcome", *AMOUNTS)}
        roles["count"] = outcomes
        _check_wide(table, outcomes, [name for name in free if name not in outcomes])
    elif len(settings) > 1 and not has_amount and all(is_numeric(table[x]) for x in settings):
        roles["count"], wide = settings, "setting"
        if is_spelt_with(settings[0], PAULI_LETTERS):
            roles.setdefault("outcome", [name for name in names if name not in settings][:1])
    if not roles:
        raise _unknown_header(table, roles)
    free = [name for name in free if name not in roles.get("count", [])]
    _add_by_content(table, roles, [name for name in free if name not in roles.get("outcome", [])])
    roles = {role: columns for role, columns in roles.items() if columns}
    if "setting" in roles or wide == "setting":
        roles = {role: x for role, x in roles.items() if role not in ("hwp", "qwp", "theta", "phi")}
    elif "prepared" not in roles:
        raise _unknown_header(table, roles)
    return replace(given, columns=_for_their_kind(table, roles, wide, given), wide=wide)


def _unknown_header(table: Table, roles: Roles) -> InputError:
    if roles.keys() & {"hwp", "theta"}:
        return InputError(
            f"{table.top}: angles need their zeros, order and unit, which a header does not "
            f"give; {ASK}"
        )
    found = listed(list(table.columns))
    return InputError(f"{table.top}: expected a header ({_HEADERS}), but found {found}; {ASK}")


def _by_name(table: Table, names: list[str]) -> Roles:
    meanings = {name: meaning for name in names if (meaning := meaning_of(name))}
    roles = {}
    for role in dict.fromkeys(meaning.role for meaning in meanings.values() if meaning.role):
        own = {name: meaning for name, meaning in meanings.items() if meaning.role == role}
        if role == "count":
            own = {name: x for name, x in own.items() if not _numbers_the_rows(table[name], x)}
        if role == "setting" and len(own) > 1:
            own = {name: x for name, x in own.items() if _holds_settings(table[name])} or own
        tier = min((meaning.tier for meaning in own.values()), default=0)
        chosen = sorted(
            (name for name in own if own[name].tier == tier), key=lambda x: own[x].qubit or -1
        )
        qubits = [own[name].qubit for name in chosen]
        if len(chosen) > 1 and (role not in PER_QUBIT or len(set(qubits)) < len(qubits)):
            if role in ("singles", "stderr", "dark", "efficiency"):
                continue
            raise InputError(
                f"{table.top}: both {quoted(chosen[0])} and {quoted(chosen[1])} could be the "
                f"{role} column; remove one, or {ASK}"
            )
        roles[role] = chosen
    return {role: columns for role, columns in roles.items() if columns}


def _numbers_the_rows(column: Column, meaning: Meaning) -> bool:
    """Whether a column with a vague name, such as 'event' or 'n', counts 1, 2, 3, ..."""
    values = numbers_or_none(column) if meaning.tier == 2 and len(column) > 3 else None
    if values is None:
        return False
    steps = np.diff(values)
    return bool(((steps == 1) | (values[1:] == values.min())).all() and (steps == 1).mean() > 0.5)


def _holds_settings(column: Column) -> bool:
    sample = column.texts[:200]
    return 2 * sum(map(is_setting, sample)) > len(sample)


def _holds_bits(column: Column) -> bool:
    return set(column.texts) <= {"0", "1", "-1", "+1", "+", "-"}


def _add_by_content(table: Table, roles: Roles, free: list[str]) -> None:
    """Columns such as Alice and Bob, or one without a heading, are known by what they hold."""
    if "setting" not in roles and "prepared" not in roles:
        roles["setting"] = [name for name in free if _holds_settings(table[name])]
    if "outcome" not in roles and len(roles.get("count", [])) < 2:
        roles["outcome"] = [
            name
            for name in free
            if (meaning := meaning_of(name)) and not meaning.role and _holds_bits(table[name])
        ]


def _check_wide(table: Table, outcomes: list[str], free: list[str]) -> None:
    if len(outcomes) & (len(outcomes) - 1):
        for position, name in enumerate(table.columns, 1):
            if name in free and is_numeric(table[name]) and not is_clock_or_counter(name):
                heading = "" if name.startswith("column ") else name
                raise InputError(
                    f"{table.top}: column {position}, {quoted(heading)}, is not an outcome, and "
                    f"some outcomes have no column; rename it, or {ASK}"
                )


def _for_their_kind(table: Table, roles: Roles, wide: str, given: Layout) -> Roles:
    """Keep the roles that mean something in a table of this kind."""
    has_outcomes = "outcome" in roles or (wide == "outcome" and len(roles.get("count", [])) > 1)
    has_outcomes = has_outcomes or "outcome" in given.constants
    if "prepared" in roles and "setting" not in roles:
        return {role: roles[role] for role in ("prepared", "outcome", "count") if role in roles}
    labels = roles["count"] if wide == "setting" else table[roles["setting"][0]].texts[:100]
    photons = any(is_spelt_with(label, POLARISATIONS) for label in labels)
    if not has_outcomes and not (photons or given.bases or "setting" in given.labels):
        return _for_expectations(table, roles)
    amount = next((role for role in AMOUNTS if role in roles), None)
    if amount is None and "shots" in roles and not _is_per_setting(table, roles):
        roles["count"], amount = roles.pop("shots"), "count"
    if amount is None and not has_outcomes:
        raise InputError(f"{table.top}: no column is named as the count; {ASK}")
    kept = ["setting", "outcome", amount, "shots", *_CORRECTIONS]
    kept += ["singles"] * (given.window is not None)
    corrected = roles.keys() & _CORRECTIONS or given.given().keys() & {
        *("window", "dark_counts", "efficiency", "crosstalk")
    }
    if not has_outcomes or corrected or amount == "rate":
        kept += ["time", "intensity"]
        _refuse_a_clock(table, roles)
    return {role: roles[role] for role in kept if role in roles}


def _is_per_setting(table: Table, roles: Roles) -> bool:
    """Whether a 'shots' column only repeats the size of each setting, in a list of single shots."""
    values = numbers_or_none(table[roles["shots"][0]])
    codes = Column.joined([table[name] for name in roles.get("setting", roles["shots"])]).codes
    sizes = np.bincount(codes)[codes]
    return values is not None and sizes.min() > 1 and bool((values == sizes).all())


def _refuse_a_clock(table: Table, roles: Roles) -> None:
    for name in roles.get("time", []):
        meaning = meaning_of(name)
        if meaning and meaning.tier and len(table) > 3 and only_rises(table[name]):
            raise InputError(
                f"{table.top}: the column {quoted(name)} only ever rises, so it may be a clock "
                "and not the time for which each row was counted; in a --layout, list it under "
                "'ignore' if it is a clock, or as 'time' under 'columns' if it is not"
            )


def _for_expectations(table: Table, roles: Roles) -> Roles:
    keys = {key_of(name): name for name in table.columns}
    if all(key in keys for key in _CALIBRATED.values()) and "shots" in roles:
        found = {role: [keys[key]] for role, key in _CALIBRATED.items()}
        return {"setting": roles["setting"], "shots": roles["shots"]} | found
    if "expectation" not in roles:
        vague = [name for name in roles.get("count", []) if key_of(name) == "value"]
        values = numbers_or_none(table[vague[0]]) if vague else None
        if values is None or np.abs(values).max() > 1.5:
            raise InputError(
                f"{table.top}: these settings need a column named 'outcome' or 'expectation'; "
                f"or {ASK}"
            )
        roles["expectation"] = vague
    return {x: roles[x] for x in ("setting", "expectation", "shots", "stderr") if x in roles}


def _for_an_order(table: Table, names: list[str], given: Layout) -> Layout:
    """The order labels the numbers, so every column of a bare block is a count."""
    roles = _by_name(table, names) if table.top else {}
    if not roles.keys() & set(AMOUNTS):
        block = names if table.top else [name for name in names if name.isdecimal()] or names[-1:]
        roles = {"count": [name for name in block if is_numeric(table[name])]}
        if not roles["count"]:
            raise InputError("there are no numbers for the order to label")
    return replace(given, columns={x: roles[x] for x in roles if x not in given.order})


def _without_header(table: Table, names: list[str], given: Layout) -> Layout:
    """A table that has no header is read only where one reading is possible."""
    if len(names) > 1:
        label = table[names[0]].text(0)
        # Three rows of three cells could also be the wide table of one qubit.
        could_be_wide = len(label) == 1 and len(table) <= 3
        roles = []
        if is_spelt_with(label, POLARISATIONS) and len(names) == 2:
            roles = ["setting", "count"]
        elif is_spelt_with(label, PAULI_LETTERS) and len(names) == 3 and not could_be_wide:
            roles = ["setting", "outcome", "count"]
        if roles:
            return replace(given, columns={x: [y] for x, y in zip(roles, names, strict=True)})
        if found := kwiat.layout_of_numbers(table, names):
            return given.over(found)
    first = next(iter(table.columns.values())).place(0)
    raise InputError(
        f"{first}: expected a header ({_HEADERS}), but found {len(table)} rows of "
        f"{len(table.columns)} cells whose meaning and order nothing states; {ASK}"
    )
