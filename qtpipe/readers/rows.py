"""Apply a layout to a table: one row for each count, with the columns sorted into their roles."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from qtpipe.errors import InputError
from qtpipe.limits import MAX_TABLE_ENTRIES, check_entries
from qtpipe.linalg import Array
from qtpipe.readers.column import Column, NumberColumn, compact, first_rows, quoted
from qtpipe.readers.headers import outcome_in
from qtpipe.readers.layout import AMOUNTS, Layout
from qtpipe.readers.numbers import read_amounts, read_numbers, real_parts
from qtpipe.readers.table import Table

_LABELS = ("setting", "outcome", "prepared")


@dataclass
class Rows:
    roles: dict[str, list[Column]]
    names: dict[str, list[str]]  # of the file's columns behind each role
    others: dict[str, Column]  # the columns that have no role
    structure: dict[str, Column]
    layout: Layout
    delimiter: str

    def __len__(self) -> int:
        return len(next(iter(self.roles.values()))[0])

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __getitem__(self, role: str) -> Column:
        return self.roles[role][0]

    def amounts(self, role: str) -> Array:
        return read_amounts(self[role], self.layout.decimal, self.delimiter, role)

    def numbers(self, role: str) -> Array:
        """(rows, the role's columns), complex."""
        columns = self.roles[role]
        return np.stack([read_numbers(x, self.layout.decimal, self.delimiter) for x in columns], 1)

    def reals(self, role: str) -> Array:
        width, place = len(self.roles[role]), self[role].place
        return real_parts(self.numbers(role), lambda index: place(index // width), role)

    def take(self, rows: Array) -> "Rows":
        def cut(columns: dict[str, Column]) -> dict[str, Column]:
            return {name: column.take(rows) for name, column in columns.items()}

        roles = {role: [x.take(rows) for x in columns] for role, columns in self.roles.items()}
        others, structure = cut(self.others), cut(self.structure)
        return Rows(roles, self.names, others, structure, self.layout, self.delimiter)

    def split(self, by: list[str]) -> Iterator[tuple[dict[str, str], "Rows"]]:
        """The data sets that these columns tell apart, in file order, with their labels."""
        if not by:
            yield {}, self
            return
        columns = {
            name: (self.others if name in self.others else self.structure).pop(name) for name in by
        }
        codes = compact(*(column.merged().codes for column in columns.values()))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for group in np.argsort(first_rows(codes)):
            rows = groups[group]
            yield {name: x.text(rows[0]) for name, x in columns.items()}, self.take(rows)


def apply_layout(table: Table, layout: Layout) -> Rows:
    names = {role: [table.find(x) for x in columns] for role, columns in layout.columns.items()}
    used = [name for columns in names.values() for name in columns]
    if twice := [name for name in used if used.count(name) > 1][:1] if len(used) < 2000 else []:
        raise InputError(f"the layout gives the column {quoted(twice[0])} two roles")
    left_out = {*used, *map(table.find, layout.ignore)}
    rows = Rows(
        {role: [table[name] for name in columns] for role, columns in names.items()},
        names,
        {name: column for name, column in table.columns.items() if name not in left_out},
        {name: column for name, column in table.structure.items() if name not in left_out},
        layout,
        table.delimiter,
    )
    amounts = [role for role in AMOUNTS if role in names]
    if len(amounts) > 1:
        raise InputError(f"the layout has both {amounts[0]} and {amounts[1]}; keep one")
    if amounts and len(names[amounts[0]]) > 1:
        rows = _lengthened(rows, amounts[0], table)
    if layout.order:
        _label_in_order(rows)
    place = next(iter(rows.roles.values()))[0].place
    for role, text in layout.constants.items():
        rows.roles[role] = [Column(np.zeros(len(rows), np.intp), [text], place)]
    for role, labels in layout.labels.items():
        rows.roles |= (
            {role: [_renamed(x, labels) for x in rows.roles[role]]} if role in rows else {}
        )
    for role in rows.roles.keys() & _LABELS:
        rows.roles[role] = [Column.joined(rows.roles[role])]
    return rows


def _renamed(column: Column, labels: dict[str, str]) -> Column:
    """A cell is renamed whole, or else word by word, or else letter by letter."""

    def rename(text: str) -> str:
        for parts in ([text], text.replace(",", " ").split(), list(text)):
            if all(part in labels for part in parts):
                return " ".join(labels[part] for part in parts)
        return text

    return column.merged(rename)


def _lengthened(rows: Rows, role: str, table: Table) -> Rows:
    """A wide table, whose headings are labels, with a row for each of its cells."""
    layout, headings, columns = rows.layout, rows.names[role], rows.roles.pop(role)
    width, length, positions = len(columns), len(columns[0]), list(table.columns)
    check_entries(width * length, MAX_TABLE_ENTRIES, "the table")
    if not rows.roles.keys() & _LABELS and not layout.order and length > 1:
        rows.structure["row"] = NumberColumn(np.arange(1, length + 1), columns[0].place)

    def place(index: int) -> str:
        row, position = divmod(index, width)
        heading = headings[position]
        return f"{columns[0].place(row)}, column {positions.index(heading) + 1}"

    rows = rows.take(np.repeat(np.arange(length), width))
    rows.roles[role] = [Column.interleaved(columns, place)]
    if layout.wide not in layout.order:
        labels = [outcome_in(x) or x for x in headings] if layout.wide == "outcome" else headings
        if len(set(labels)) < width:
            raise InputError(f"{table.top}: an outcome has two columns")
        codes = np.tile(np.arange(width), length)
        heads = Column(codes, list(labels), (lambda _: table.top) if table.top else place)
        rows.roles[layout.wide] = [*rows.roles.get(layout.wide, []), heads]
    return rows


def _label_in_order(rows: Rows) -> None:
    """Give the rows the labels of nested loops, the first key of the order being the outermost."""
    layout, loops = rows.layout, {}
    for name, labels in layout.order.items():
        loops[name] = labels
        if name in _LABELS and layout.qubits > 1:
            check_entries(len(labels) ** layout.qubits, len(rows), f"the order's {name}s")
            turn = slice(None, None, 1 if layout.fastest == "last" else -1)
            loops[name] = [" ".join(x[turn]) for x in product(labels, repeat=layout.qubits)]
    period = math.prod(map(len, loops.values()))
    if len(rows) % period:
        sizes = " x ".join(f"{len(labels)} {name}s" for name, labels in loops.items())
        raise InputError(f"the order labels {sizes}, which does not divide the {len(rows)} counts")
    place, position = next(iter(rows.roles.values()))[0].place, np.arange(len(rows))
    for name, labels in reversed(loops.items()):
        position, codes = np.divmod(position, len(labels))
        column = Column(codes, labels, place)
        if name in _LABELS:
            rows.roles[name] = [column]
        else:
            rows.structure[name] = column
    if "setting" in loops:
        # The position in the file now says all that its nesting did.
        rows.structure = {name: x for name, x in rows.structure.items() if name in loops}
        rows.structure |= {"set": NumberColumn(position, place)} if position[-1] else {}
