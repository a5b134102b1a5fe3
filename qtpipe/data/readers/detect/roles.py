"""The roles that a table's names and cells call for."""

from dataclasses import replace
from itertools import chain

import numpy as np

from qtpipe.core.numerics.codes import compact
from qtpipe.data.readers.advice import ASK, offer, question
from qtpipe.data.readers.containers.numbers import is_numeric, numbers_or_none
from qtpipe.data.readers.containers.table import Column, Heading, Table
from qtpipe.data.readers.detect import ambiguities
from qtpipe.data.readers.detect.ambiguities import Roles, qubits_of
from qtpipe.data.readers.detect.headers import INDIRECT, heading_of
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.layout.roles import AMOUNTS, ANGLES, PER_QUBIT, ROLES, VALUES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import (
    PAULI_LETTERS,
    POLARISATIONS,
    are_bits,
    are_settings,
    indexed_paulis,
    is_setting,
    is_spelt_with,
)
from qtpipe.data.readers.units import DURATION
from qtpipe.errors import InputError, quoted


def guess_layout(table: Table, ledger: Ledger) -> Layout:
    """The ledger's layout, with the roles of the columns filled in."""
    given = ledger.layout
    stated = {role: list(map(table.find, names)) for role, names in given.columns.items()}
    taken = {*map(table.get, (*given.ignore, *given.by)), *chain(*stated.values())}
    names = [name for name in table.columns if name not in taken]
    if not table.top and not given.order:
        return replace(given, columns=_without_header(table, names) | stated)
    roles = _by_name(table, names, stated) if table.top else dict(stated)
    if not given.order:
        _add_settings(table, names, roles, given)
    _add_outcomes(table, names, roles, given)
    numbers = [
        {heading_of(x).qubit for x in roles.get(role, [])} for role in ("setting", "outcome")
    ]
    if numbers[0] == numbers[1] and 0 in numbers[0] and "setting" not in stated:
        roles["setting"].sort(key=lambda name: heading_of(name).qubit or 0)
    is_wide = any(stated.get(role, [])[1:] for role in AMOUNTS)
    wide = given.wide or ("outcome" if is_wide else None)
    if table.top and not stated.keys() & VALUES:
        wide = _add_wide(table, names, roles, given)
    free = _free(names, roles)
    numeric = [name for name in free if is_numeric(table[name])]
    if given.order and not roles.keys() & VALUES and not _lists_shots(table, roles):
        # The order labels the numbers, so every column of a bare block is a count.
        has_header = table.top not in ("", "the keys")
        block = numeric if has_header else [x for x in numeric if x.isdecimal()] or numeric[-1:]
        if not block:
            raise InputError("there are no numbers for the order to label")
        roles["count"] = block
    if "setting" not in (*roles, wide, *given.order, *given.constants):
        if "prepared" in roles:
            return replace(given, columns=roles, wide=wide)
        ambiguities.check_the_angles(table, roles, numeric, given)
    else:
        roles = {role: x for role, x in roles.items() if role not in (*ANGLES, "prepared")}
    ambiguities.check_the_time(table, roles, wide, given)
    amount = _amount_role(table, roles, wide, numeric, ledger)
    # Only one kind of amount is used; the others lose their role, and are later checked against it.
    # With no amount the rows are single shots, and their time is a time stamp.
    dropped = ({*VALUES} - {amount} if amount else {"time", *VALUES}) - stated.keys()
    roles = {role: x for role, x in roles.items() if role not in dropped}
    ambiguities.check_the_pairing(table, roles, wide, ledger)
    return replace(given, columns=roles, wide=wide)


def _free(names: list[str], roles: Roles) -> list[str]:
    used = {name for group in roles.values() for name in group}
    return [name for name in names if name not in used]


def _by_name(table: Table, names: list[str], stated: Roles) -> Roles:
    claims: dict[str, list[Heading]] = {}
    for heading in map(heading_of, names):
        role, column = heading.role, table[heading.name]
        if role in ("count", "frequency") and heading.unit and heading.unit.kind == "rate":
            role = "rate"
        if role in ("outcome", "prepared") and heading.tier and are_settings(column.texts):
            role, heading = "setting", heading._replace(tier=9)  # a "state" may be either
        is_counter = role == "count" and heading.tier == 2 and _numbers_the_rows(column)
        is_clock = role == "time" and any(
            ":" in x and not DURATION.fullmatch(x) for x in column.texts
        )
        is_stated = role in stated or (role in VALUES and stated.keys() & VALUES)
        if role and role in ROLES and not (is_counter or is_clock or is_stated):
            claims.setdefault(role, []).append(heading)
    roles = dict(stated)
    for role, own in claims.items():
        if role in AMOUNTS and "outcome" in claims:  # 'photon counts' may be those of one shot
            own = [
                x for x in own if x.tier < INDIRECT or x.name.lower().startswith(("raw", "meas"))
            ]
        if not own:
            continue
        if role == "setting":
            own = [x for x in own if are_settings(table[x.name].texts)] or own
        best = min(heading.tier for heading in own)
        own = sorted((x for x in own if x.tier == best), key=lambda x: x.qubit or -1)
        if len(own) == 1 or (role in PER_QUBIT and len({x.qubit for x in own}) == len(own)):
            roles[role] = [heading.name for heading in own]
        elif role not in ("singles", "stderr", "dark", "efficiency") and best < 3:
            first, second = own[0].name, own[1].name
            raise question(
                f"{table.top}: both {quoted(first)} and {quoted(second)} could be the {role} "
                "column",
                offer(f"if it is {quoted(first)} say", ignore=second),
                offer(f"if it is {quoted(second)} say", ignore=first),
                otherwise=ASK,
            )
    return roles


def _numbers_the_rows(column: Column) -> bool:
    """Whether a column with a vague name, such as 'event' or 'n', counts 1, 2, 3, ..."""
    if len(column) < 4 or (values := numbers_or_none(column)) is None:
        return False
    steps = np.diff(values)
    return bool(((steps == 1) | (values[1:] == values.min())).all() and (steps == 1).mean() > 0.5)


def _add_settings(table: Table, names: list[str], roles: Roles, given: Layout) -> None:
    """Columns such as Alice and Bob, or one without a heading, are known by what they hold."""
    named = [table[name].texts for name in roles.get("setting", [])]
    is_coded = named and (given.labels or given.bases)
    if "prepared" in roles or is_coded or any(map(are_settings, named)):
        return
    found = [name for name in _free(names, roles) if are_settings(table[name].texts)]
    # Beside Alice and Bob, a column that never changes is something else, such as a trigger.
    if named or any(heading_of(name).qubit is not None for name in found):
        found = [x for x in found if table[x].texts[1:] or heading_of(x).qubit is not None]
    roles |= {"setting": found} if found else {}


def _lists_shots(table: Table, roles: Roles) -> bool:
    return "outcome" in roles and all(len(table[x].texts) < len(table) for x in roles["outcome"])


def _is_mostly_bits(column: Column) -> bool:
    return (
        len(column.texts) < 7 and column.spread([are_bits([x]) for x in column.texts]).mean() > 0.8
    )


def _add_outcomes(table: Table, names: list[str], roles: Roles, given: Layout) -> None:
    """Columns that hold nothing but bits are the qubits' results, whatever they are called."""
    if "outcome" in roles or "outcome" in given.order:
        return
    bits = [x for x in names if not heading_of(x).role and are_bits(table[x].texts)]
    numbered = [name for name in names if heading_of(name).outcome is not None]
    qubits = qubits_of(table, roles, given)
    # A column that is named for a qubit counts as its bit if most cells are bits. The error is then
    # about the odd cell, and not about a missing column.
    if tagged := [x for x in names if heading_of(x).role == "" and _is_mostly_bits(table[x])]:
        roles["outcome"] = tagged
    elif roles.keys() & VALUES or not qubits:
        if found := _outcomes_beside_counts(table, names, roles, qubits):
            roles["outcome"] = found
    elif bits == numbered and len(bits) == 2**qubits:
        # There is a column for each outcome, so they may be counts, or each detector's click.
        clicks = np.sum([table[x].spread([y == "1" for y in table[x].texts]) for x in bits], axis=0)
        roles |= {"outcome": bits} if len(table) > 3**qubits and (clicks != 1).any() else {}
    elif (bits == numbered and len(bits) > qubits) or (
        len(bits) == qubits and numbered in ([], bits)
    ):
        roles["outcome"] = bits


def _outcomes_beside_counts(table: Table, names: list[str], roles: Roles, qubits: int) -> list[str]:
    """The columns of bits beside the counts. One qubit's must give each setting the same total."""
    found = [
        x
        for x in _free(names, roles)
        if table[x].texts[1:]
        and not heading_of(x).role
        and not "".join(table[x].texts[:99]).strip("01")
    ]
    if not found or sum(len(table[x].text(0)) for x in found) != qubits or "count" not in roles:
        return []
    counts = numbers_or_none(table[roles["count"][0]])
    totals = np.bincount(compact(*(table[x].codes for x in roles.get("setting", found))), counts)
    return (
        found if counts is not None and (qubits > 1 or np.ptp(totals) < 0.01 * totals.max()) else []
    )


def _add_wide(table: Table, names: list[str], roles: Roles, given: Layout) -> str | None:
    """Find columns whose headings are labels, and tell what they are labels of."""
    outcomes = [x for x in names if heading_of(x).outcome and x not in roles.get("setting", [])]
    by_qubit, steady = roles.get("outcome", []), roles.get("count", [])
    if len(outcomes) == 1 and steady and not (by_qubit or table[steady[0]].texts[1:]):
        roles.setdefault("shots", roles.pop("count"))  # as N is, beside P1
    has_amount = roles.keys() & VALUES
    # Names such as outcome0 and outcome1 may head counts, or the bits of two qubits.
    is_long = by_qubit and (has_amount or all(are_bits(table[x].texts) for x in by_qubit))
    alone = len(outcomes) == 1 and not has_amount and not outcomes[0].isdecimal()
    if (len(outcomes) > 1 or alone) and set(by_qubit) <= set(outcomes) and not is_long:
        for role in ("outcome", *AMOUNTS):
            roles.pop(role, None)
        roles["count"] = outcomes
        if not given.wide and not given.order:
            ambiguities.check_outcome_columns(table, roles, given)
        return given.wide or "outcome"
    settings = [name for name in names if is_setting(name) and name not in by_qubit]
    if len(settings) < 2 or has_amount or not all(is_numeric(table[x]) for x in settings):
        return given.wide
    labels = [x for x in names if heading_of(x).role is None and not is_setting(x)]
    is_pauli = is_spelt_with(settings[0], PAULI_LETTERS) or bool(indexed_paulis(settings[0]))
    signed = any(text.startswith("-") for name in settings[:50] for text in table[name].texts)
    if is_pauli and labels and not by_qubit and not signed and settings[0][0] not in "<⟨":
        roles["outcome"] = labels[:1]
    roles["expectation" if is_pauli and "outcome" not in roles else "count"] = settings
    return "setting"


def _amount_role(
    table: Table, roles: Roles, wide: str | None, numeric: list[str], ledger: Ledger
) -> str | None:
    """Count, frequency, rate or expectation; or None for single shots."""
    given = ledger.layout
    has_outcomes = ambiguities.has_outcomes(roles, wide, given)
    labels = table[roles["setting"][0]].texts[:100] if "setting" in roles else []
    paulis = [x for x in labels if is_spelt_with(x, PAULI_LETTERS) or indexed_paulis(x)]
    are_paulis = 2 * len(paulis) > len(labels)
    if are_paulis and not has_outcomes and not given.bases and "setting" not in given.labels:
        return ambiguities.expectation_in(table, roles, numeric, ledger)
    if numeric == ["0"] and "outcome" in roles and not roles.keys() & VALUES:
        roles["count"] = numeric  # pandas' name for the result of size()
    if amount := next((role for role in AMOUNTS if role in roles), None):
        return amount
    if "expectation" in roles and not has_outcomes and (are_paulis or not are_settings(labels)):
        return "expectation"
    if "shots" in roles.keys() - given.columns.keys() and not _is_per_setting(
        table, roles, bool(numeric and has_outcomes)
    ):
        roles["count"] = roles.pop("shots")
        return "count"
    if not has_outcomes:
        raise ambiguities.which_counts(table, roles, numeric)
    return None


def _is_per_setting(table: Table, roles: Roles, has_rival: bool) -> bool:
    """Whether 'shots' is the size of each setting, and so not the count of each outcome."""
    shots = table[roles["shots"][0]]
    codes = Column.joined([table[name] for name in roles.get("setting", roles["shots"])]).codes
    sizes = np.bincount(codes)[codes]
    is_steady = sizes.max() > 1 and compact(codes, shots.codes).max() == codes.max()
    return bool(is_steady and (has_rival or np.all(numbers_or_none(shots) == sizes)))


def joined_by_qubit(table: Table, roles: Roles) -> Roles:
    """With each role's columns in the order of the settings', if both name the same qubits."""
    for role in roles.keys() & {"outcome", "prepared"}:
        sides = [roles.get("setting", []), roles[role]]
        settings, own = ({heading_of(table.find(x)).qubit: x for x in side} for side in sides)
        if settings.keys() == own.keys() and len(own) == len(sides[1]) > 1:
            roles = roles | {role: [own[qubit] for qubit in settings]}
    return roles


def _without_header(table: Table, names: list[str]) -> Roles:
    """A table that has no header is read only where one reading is possible."""
    label = table[names[0]].text(0) if names else ""
    if is_spelt_with(label, POLARISATIONS) and len(names) == 2:
        return {"setting": names[:1], "count": names[1:]}
    # Three rows of three cells could also be the wide table of one qubit.
    if is_spelt_with(label, PAULI_LETTERS) and len(names) == 3 and (label[1:] or len(table) > 3):
        return {"setting": names[:1], "outcome": names[1:2], "count": names[2:]}
    if table.structure and all(are_bits(table[name].texts) for name in names):
        order = {"qubits": len(names), "order": {"setting": "XYZ"}}
        raise question(
            "these are single shots, but nothing names their settings",
            offer("if those run from XX.. to ZZ.., say", **order),
            otherwise=ASK,
        )
    raise ambiguities.unlabelled(table, names)
