"""Tables in another shape: some of their rows, one below another, or with columns made rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qtpipe.core.basics.limits import MAX_TABLE_ENTRIES, check_entries
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers.table import Column, NumberColumn, Table


def rows_of(table: Table, rows: Array) -> Table:
    def taken(columns: dict[str, Column]) -> dict[str, Column]:
        return {name: column.take(rows).alone() for name, column in columns.items()}

    return replace(table, columns=taken(table.columns), structure=taken(table.structure))


def stacked(tables: Sequence[Table], level: str, names: list[str], places: list[str]) -> Table:
    """Tables with the same columns, joined by name. The `level` tells which one a row is from."""
    lengths = [len(table) for table in tables]
    owners, starts = np.repeat(np.arange(len(tables)), lengths), np.cumsum([0, *lengths])

    def stack(name: str) -> Column:
        parts = [
            x[name] if x.get(name) else NumberColumn(np.ones(len(x), int), x.first.place)
            for x in tables
        ]

        def place(row: int) -> str:
            return places[owners[row]] + parts[owners[row]].place(row - starts[owners[row]])

        return Column.chained(parts, place)

    # The order of the columns may be that of the qubits, and must not hang on which table is first.
    model = tables[names.index(min(names))] if level == "file" else tables[0]
    columns = {name: stack(name) for name in model.columns}
    structure = {level: Column(owners, names, next(iter(columns.values())).place)}
    structure |= {name: stack(name) for table in tables for name in table.structure}
    return replace(model, columns=columns, structure=structure)


def melted(table: Table, names: list[str], labels: dict[str, list[str]], value: str) -> Table:
    """In long form, with a row for each cell of the columns `names`, which `labels` describe."""
    width, first = len(names), table[names[0]]
    check_entries(width * len(table), MAX_TABLE_ENTRIES, "the table")
    positions = {name: position for position, name in enumerate(table.columns, 1)}

    def place(index: int) -> str:
        return f"{first.place(index // width)}, column {positions[names[index % width]]}"

    moved = set(names)
    rest = {name: column for name, column in table.columns.items() if name not in moved}
    long = rows_of(replace(table, columns=rest), np.repeat(np.arange(len(table)), width))
    for name, texts in labels.items():
        heads = Column.of(texts, place)
        long.columns[name] = Column(np.tile(heads.codes, len(table)), heads.texts, place)
    long.columns[value] = Column.interleaved([table[name] for name in names], place)
    return long
