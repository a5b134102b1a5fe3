"""From a table and its layout to records: a row for each count, with all its labels."""

import math
import re
from collections import Counter

import numpy as np

from qtpipe.core.basics.limits import MAX_TABLE_ENTRIES, check_entries
from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.apply.order import label_in_order
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.containers.table import Column, NumberColumn, Table
from qtpipe.data.readers.layout.roles import AMOUNTS, LABELS, UNIT_KINDS, VALUES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import (
    POLARISATIONS,
    is_outcome,
    is_setting,
    is_spelt_with,
    letters_of,
)
from qtpipe.data.readers.units import ONE, unit_of
from qtpipe.errors import InputError, listed, quoted

_PARTNERS = {"hwp": "qwp", "qwp": "hwp", "theta": "phi", "phi": "theta"}


def apply_layout(table: Table, ledger: Ledger) -> Records:
    layout, records = ledger.layout, _by_role(table, ledger)
    amounts = [role for role in VALUES if role in records]
    if len(set(amounts) & set(AMOUNTS)) > 1:
        raise InputError(f"the layout has both {amounts[0]} and {amounts[1]}; keep one")
    _state_units(records)
    for name in records.others.keys() & map(table.get, layout.by):
        records.others[name] = _filled_down(records.others[name])
    if layout.process and "prepared" in records:
        records.roles["prepared"] = list(map(_filled_down, records.roles["prepared"]))
    width = len(records.roles[amounts[0]]) if amounts else 1
    if len(records.roles.get("stderr", [])) not in (0, 1, width):
        raise InputError(f"the role stderr takes one column, or one for each of the {width} values")
    if amounts and (width > 1 or (layout.wide and layout.wide not in records)):
        records = _lengthened(records, amounts[0])
    for role in records.roles.keys() & LABELS:
        records.roles[role] = [
            Column.joined([_renamed(x, role, ledger) for x in records.roles[role]])
        ]
    if layout.order:
        label_in_order(records, width)
    _add_constants(records)
    if "setting" in records:
        records.roles["setting"] = [_filled_down(records.roles["setting"][0])]
    return records


def as_label(column: Column) -> Column:
    """A column that names data sets. 1 and 1.0 are one label, and are spelt as the first is."""
    spellings: dict[object, str] = {}

    def first_spelling(text: str) -> str:
        return spellings.setdefault(value_of(text), text)

    return _filled_down(column.merged(first_spelling))


def value_of(text: str) -> float | str:
    is_plain = re.fullmatch(r"[-+]?(0|[1-9]\d{0,14})(\.\d*)?([eE][-+]?\d\d?)?", text)
    return float(text) if is_plain else text


def _filled_down(column: Column) -> Column:
    """A label that is written once above empty cells, as merged cells are saved, covers them."""
    if not {"", "nan"} & set(column.texts) or column.text(0) in ("", "nan"):
        return column
    written = np.flatnonzero(column.spread([text not in ("", "nan") for text in column.texts]))
    if (np.diff(column.codes[written]) == 0).any():
        # The file writes a label again on the next row, so an empty cell does not mean "as above".
        return column
    filled = column.take(written[np.searchsorted(written, np.arange(len(column)), "right") - 1])
    return Column(filled.codes, filled.texts, column.place)


def _by_role(table: Table, ledger: Ledger) -> Records:
    ignored = {name: found for name in ledger.layout.ignore if (found := table.get(name))}
    ledger.claimed |= {f"ignore {name}" for name in ignored}
    ledger.unused += [f"the column {quoted(name)}, as asked" for name in ignored.values()]
    names = {}
    for role, columns in ledger.use("columns").items():
        if kept := [name for name in map(table.find, columns) if name not in ignored.values()]:
            names[role] = kept
    taken = Counter(name for group in names.values() for name in group)
    if not taken:
        raise InputError("every column that has a role is ignored")
    if max(taken.values()) > 1:
        raise InputError(
            f"the layout gives the column {quoted(taken.most_common(1)[0][0])} two roles"
        )
    taken.update(ignored.values())
    others = {name: x for name, x in table.columns.items() if name not in taken}
    structure = {name: x for name, x in table.structure.items() if name not in taken}
    roles = {role: [table[name] for name in group] for role, group in names.items()}
    return Records(table, ledger, roles, names, others, structure)


def _state_units(records: Records) -> None:
    """Put the layout's units, given by column or by role, in place of what the headings say."""
    table, ledger = records.table, records.ledger
    roles = {name: role for role, names in records.names.items() for name in names}
    for key, text in ledger.layout.units.items():
        unit = unit_of(text)
        for name in roles.keys() & (records.names.get(key) or [table.get(key) or key]):
            if not unit or unit.kind not in UNIT_KINDS.get(roles[name], ["number"]):
                raise InputError(f"units: {quoted(text)} is no unit of the {roles[name]}")
            table.headings[name] = table.headings[name]._replace(unit=unit, odd_unit=None, words=())
            ledger.claimed.add(f"units {key}")


def _add_constants(records: Records) -> None:
    """The layout's constants, and the time in a unit such as 'counts per 10 s'."""
    ledger, constants = records.ledger, dict(records.ledger.layout.constants)
    for role in records.names.keys() & set(AMOUNTS):
        unit = records.table.headings[records.name(role)].unit
        if unit and unit.period and "time" not in records:
            constants.setdefault("time", f"{unit.period} s")
    if ledger.layout.shots and "shots" in records:
        constants["shots"] = str(ledger.layout.shots)
    for role, text in constants.items():
        if role not in records:
            codes = np.zeros(len(records), np.intp)
            # A constant qwp applies to every qubit that has an hwp, and so on for other angles.
            qubits = len(records.roles.get(_PARTNERS.get(role, role), [role]))
            constant = Column(codes, [text], lambda _: "the layout's constants")
            records.roles[role] = [constant] * qubits
            ledger.assumed.add(role)
        elif set(map(value_of, records.roles[role][0].texts)) != {value_of(text)}:
            raise question(
                f"the {role} is given as {text}, but the column {quoted(records.name(role))} says "
                "otherwise",
                offer("leave that out, or say", ignore=records.name(role)),
            )


def _renamed(column: Column, role: str, ledger: Ledger) -> Column:
    """A cell is renamed whole, or else word by word, or else letter by letter."""
    labels = ledger.layout.labels.get(role, {})
    labels = {f"{old}.0": new for old, new in labels.items() if old.isdecimal()} | labels

    def is_known(text: str) -> bool:
        return not letters_of(text) or is_setting(text) or is_outcome(text)

    def rename(text: str) -> str:
        for parts in ([text], text.replace(",", " ").split(), list(text.replace(" ", ""))):
            rest = "".join(part for part in parts if part not in labels)
            if rest != "".join(parts) and is_known(rest):
                ledger.use("labels")
                return " ".join(labels.get(part, part) for part in parts)
        return text

    return column.merged(rename) if labels else column


def _lengthened(records: Records, role: str) -> Records:
    """A wide table, whose headings are labels, with a row for each of its cells."""
    table, layout = records.table, records.ledger.layout
    names, columns = records.names[role], records.roles.pop(role)
    width, length = len(columns), len(columns[0])
    positions = {name: position for position, name in enumerate(table.columns, 1)}
    check_entries(width * length, MAX_TABLE_ENTRIES, "the table")
    if len({table.headings[name].unit or ONE for name in names}) > 1:
        remedy = offer("if those are labels, say", units={role: 1})
        raise question(f"{table.top}: the columns {listed(names)} differ in units", remedy)
    if not records.roles.keys() & LABELS and not layout.order and length > 1:
        records.structure["row"] = NumberColumn(np.arange(1, length + 1), columns[0].place)

    def place(index: int) -> str:
        return f"{columns[0].place(index // width)}, column {positions[names[index % width]]}"

    errors = records.roles.get("stderr", [])
    records = records.take(np.repeat(np.arange(length), width))
    if len(errors) == width:  # one beside each column
        records.roles["stderr"] = [Column.interleaved(errors, place)]
    records.roles[role] = [Column.interleaved(columns, place)]
    wide = records.ledger.use("wide") or ("setting" if role == "expectation" else "outcome")
    read = wide == "outcome" and not layout.labels.get(wide, {}).keys() & set(names)
    labels = [(read and table.headings[name].outcome) or name for name in names]
    if len(set(labels)) < width:
        raise InputError(f"{table.top}: an outcome has two columns")
    codes = np.tile(np.arange(width), length)
    heads = Column(codes, labels, (lambda _: table.top) if table.top else place)
    # In a block with no headings, `order` may label each cell rather than each row. It does if it
    # lists projectors, unless there is exactly one row for each of them.
    listing = layout.order.get("setting", [""])
    loops = [len(x) ** (layout.qubits if key in LABELS else 1) for key, x in layout.order.items()]
    by_cell = is_spelt_with(listing[0], POLARISATIONS) and length != math.prod(loops)
    headed = table.top not in ("", "the keys") and (wide == "setting" or is_outcome(labels[0]))
    if wide == "repeat":
        records.structure["repeat"] = heads
    elif headed or not (wide in layout.order or by_cell):
        records.roles[wide] = [*records.roles.get(wide, []), heads]
    return records
