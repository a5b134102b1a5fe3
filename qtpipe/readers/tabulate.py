"""From grids of cells to a Table: the header, the data rows, and the blocks that they are in."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qtpipe.errors import InputError
from qtpipe.limits import MAX_TEXT_CELLS, check_entries
from qtpipe.readers.column import Column, clean, listed, quoted
from qtpipe.readers.grid import Grid, filled_width
from qtpipe.readers.headers import key_of, meaning_of, outcome_in
from qtpipe.readers.labels import is_setting
from qtpipe.readers.layout import Layout
from qtpipe.readers.numbers import is_number
from qtpipe.readers.table import Table, by_position, distinct_names

_SEARCHED_ROWS = 100
_LABELS = {"setting", "prepared", "hwp", "theta"}
_VALUES = {"outcome", "count", "frequency", "rate", "shots", "expectation"}


def table_from_grid(grid: Grid, layout: Layout) -> Table:
    if not grid.rows:
        raise InputError("there are no rows")
    index = _header_index(grid, layout)
    start = _first_data_row(grid) if index is None else index + 1
    titles = [_title(row) for row in grid.rows[: start if index is None else index]]
    header = [] if index is None else _header_cells(grid, index)
    if start == len(grid.rows):
        raise InputError(f"{grid.place(start - 1)}: the header has no data below it")
    body, blocks, skipped = _data_rows(grid, start, index, titles[-1] if titles else "")
    width = len(header) or filled_width(body.rows[0])
    remarks = _check_width(body, width)
    check_entries(len(body.rows) * width, MAX_TEXT_CELLS, "the table")
    columns = body.columns(width)
    named = dict(zip(distinct_names(header), columns, strict=True)) if header else None
    table = Table(
        {name: x for name, x in (named or by_position(columns)).items() if x.texts != [""]},
        "" if index is None else grid.place(index),
        grid.delimiter,
        {"block": blocks} if len(blocks.texts) > 1 else {},
    )
    # A column with a heading and no cells may be a lost count, so its emptiness must be seen.
    if named and any(cell and x.texts == [""] for cell, x in zip(header, columns, strict=True)):
        table.columns = {k: x for k, x in named.items() if x.texts != [""] or k in header}
    if not table.columns:
        raise InputError(f"{body.place(0)}: the row is empty")
    leftovers = {"above the table": titles, "between the rows": skipped, "beside it": remarks}
    table.unused = [
        f"text {where}: {listed(texts, 3)}" for where, texts in leftovers.items() if texts
    ]
    return table


def table_from_sheets(sheets: Mapping[str, Grid], layout: Layout, wanted: str = "setting") -> Table:
    """The sheets that hold counts, one below the other. `wanted` is the role that labels them."""
    if not sheets:
        raise InputError("the workbook is empty")
    if layout.path is not None and layout.path not in sheets:
        raise InputError(f"there is no sheet {quoted(layout.path)}, only {listed(list(sheets))}")
    scores = {name: _likeness(grid, layout, wanted) for name, grid in sheets.items()}
    best = [name for name in sheets if scores[name] >= min(max(scores.values()), 2)]
    names = [layout.path] if layout.path else best if scores[best[0]] else best[:1]
    tables = []
    for name in names:
        tables.append(
            table_from_grid(replace(sheets[name], prefix=f"sheet {quoted(name)}, "), layout)
        )
    table = tables[0] if len(tables) == 1 else _stacked(tables, names)
    table.unused += [f"the sheet {quoted(name)}" for name in sheets if name not in names]
    return table


def _likeness(grid: Grid, layout: Layout, wanted: str) -> int:
    """2 for a sheet with a header that we know, 1 for a block of data without one."""
    try:
        index = _header_index(grid, layout)
    except InputError:
        return 0
    roles = set() if index is None else _roles(_header_cells(grid, index))
    if ("prepared" in roles and "setting" not in roles) != (wanted == "prepared"):
        return 0
    names = {name.casefold() for group in layout.columns.values() for name in group}
    cells = [] if index is None else _header_cells(grid, index)
    if index is not None and (
        names & set(map(str.casefold, cells)) or _is_known_header(grid, index)
    ):
        return 2
    return int(any(is_number(clean(cell)) for cell in grid.rows[-1]) and len(grid.rows) > 2)


def _stacked(tables: list[Table], names: list[str]) -> Table:
    for table, name in zip(tables, names, strict=True):
        if table.columns.keys() != tables[0].columns.keys():
            raise InputError(
                f"the sheets {quoted(names[0])} and {quoted(name)} both hold counts, under "
                "different headers; choose one with the key 'path' of a --layout"
            )
    owners = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    starts = np.searchsorted(owners, np.arange(len(tables)))
    first = next(iter(tables[0].columns))

    def place(row: int) -> str:
        return tables[owners[row]][first].place(row - starts[owners[row]])

    def cells(table: Table, name: str) -> list[str]:
        known = name in table.columns or name in table.structure
        return table[name].spread(table[name].texts).tolist() if known else ["1"] * len(table)

    def stack(name: str) -> Column:
        return Column.of([text for table in tables for text in cells(table, name)], place)

    blocks = {"block": stack("block")} if any(table.structure for table in tables) else {}
    return replace(
        tables[0],
        columns={name: stack(name) for name in tables[0].columns},
        structure={"sheet": Column(owners, names, place)} | blocks,
        unused=[text for table in tables for text in table.unused],
    )


def _title(row: tuple[str, ...]) -> str:
    return " ".join(filter(None, map(clean, row))).lstrip("#% ")


def _header_cells(grid: Grid, index: int) -> list[str]:
    """A header may be written as a comment, as np.savetxt does."""
    row = grid.rows[index]
    width = filled_width(row)
    # The column of labels may come last, with no heading.
    below = grid.rows[index + 1][width:] if index + 1 < len(grid.rows) else ()
    if len(row) > width and below and _is_label(clean(below[0])):
        width += 1
    cells = [clean(cell) for cell in row[:width]]
    if cells[0] in ("#", "%") and grid.delimiter == " ":
        return cells[1:]
    return [cells[0].lstrip("#% ") or cells[0], *cells[1:]]


def _is_label(cell: str) -> bool:
    return is_setting(cell) or (bool(cell) and not cell.strip("01"))


def _roles(cells: list[str]) -> set[str]:
    return {meaning.role for meaning in map(meaning_of, cells) if meaning}


def _is_known_header(grid: Grid, index: int, strict: bool = False) -> bool:
    """A strict one names both its labels and its values; otherwise the cells below must help."""
    cells = _header_cells(grid, index)
    roles, outcomes = _roles(cells), sum(outcome_in(cell) is not None for cell in cells)
    valued = bool(roles & _VALUES) or outcomes > 1
    if valued and roles & _LABELS and len(cells) > 1:
        return True
    below = grid.rows[index + 1] if index + 1 < len(grid.rows) else ()
    if strict or filled_width(below) != len(cells) or len(cells) < 2:
        return False
    numbers, settings = sum(map(is_number, cells)), sum(map(is_setting, cells))
    if settings > 1 and not numbers and any(is_number(clean(cell)) for cell in below):
        return True
    labelled = any(is_setting(clean(cell)) for cell in below)
    return valued and labelled and not (settings and numbers) and numbers < len(cells)


def _header_index(grid: Grid, layout: Layout) -> int | None:
    searched = range(min(len(grid.rows), _SEARCHED_ROWS))
    if layout.header is not None:
        if layout.header and layout.header not in grid.numbers:
            raise InputError(f"row {layout.header}, which the layout calls the header, is empty")
        return grid.numbers.index(layout.header) if layout.header else None
    names = {x.casefold() for names in layout.columns.values() for x in names if not x.isdecimal()}
    for index in searched if names else []:
        if names <= {name.casefold() for name in distinct_names(_header_cells(grid, index))}:
            return index
    for strict in (True, False):
        for index in searched:
            if _is_known_header(grid, index, strict):
                return index
    first = _first_data_row(grid)
    above = _header_cells(grid, first - 1) if first else []
    return first - 1 if len(above) == filled_width(grid.rows[first]) > 1 else None


def _first_data_row(grid: Grid) -> int:
    rows = grid.rows[:_SEARCHED_ROWS]
    numeric = [
        index
        for index, row in enumerate(rows)
        if not _is_comment(row[0]) and any(is_number(clean(cell)) for cell in row[:200])
    ]
    if not numeric:
        return min(1, len(rows) - 1)
    # A wider row may be a fault, which must be met and not passed over as a title.
    ((usual, _),) = Counter(filled_width(rows[index]) for index in numeric).most_common(1)
    return next(
        index
        for index in numeric
        if filled_width(rows[index]) >= usual
        or is_number(clean(rows[index][0]))
        or is_setting(clean(rows[index][0]))
    )


def _is_comment(cell: str) -> bool:
    # Excel's errors, such as #REF!, are no comments.
    return cell.lstrip().startswith("#") and "!" not in cell and cell.strip() != "#N/A"


def _data_rows(
    grid: Grid, start: int, header: int | None, title: str
) -> tuple[Grid, Column, list[str]]:
    """The rows without comments, totals and repeated headers; their blocks; and the text left."""
    rows = grid.rows
    repeated = () if header is None else rows[header][: filled_width(rows[header])]
    lead = next(position for position, cell in enumerate(rows[start]) if cell.strip())
    firsts = [row[lead] if lead < len(row) else row[0] for row in rows[start:]]
    marks = {
        cell
        for cell in set(firsts)
        if _is_comment(cell) or (cell[:1] not in "0123456789" and _is_total(cell))
    }
    marks |= set(repeated[lead : lead + 1])
    is_data = np.arange(len(rows)) >= start
    titles = {start - 1: title}
    for index in [index for index, cell in enumerate(firsts, start) if cell in marks]:
        if repeated and rows[index][: filled_width(rows[index])] == repeated:
            is_data[index] = False
            above = [cell for cell in rows[index - 1] if cell.strip()]
            if is_data[index - 1] and len(above) == 1 and not is_setting(above[0]):
                is_data[index - 1], titles[index - 1] = False, _title(rows[index - 1])
        elif _is_comment(firsts[index - start]) or _is_total(firsts[index - start]):
            is_data[index], titles[index] = False, _title(rows[index])
    kept = np.flatnonzero(is_data)
    if not kept.size:
        raise InputError(f"{grid.place(start)}: the table has no data")
    body = grid.subset(kept.tolist())
    opens = np.diff(body.numbers, prepend=-1) > 1
    firsts_rows = kept[opens].tolist()
    names = [titles.get(row - 1) or titles.get(row - 2, "") for row in firsts_rows]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    skipped = [text for index, text in titles.items() if index >= start and text not in names]
    return body, Column(np.cumsum(opens) - 1, names, replace(body, rows=[]).place), skipped


def _is_total(cell: str) -> bool:
    return key_of(cell) in ("total", "sum", "grandtotal")


def _check_width(body: Grid, width: int) -> list[str]:
    """Words beyond the last column are remarks. A number there may be a piece of the data."""
    remarks = []
    for index, row in enumerate(body.rows):
        if len(row) > width and (extra := [clean(cell) for cell in row[width:] if cell.strip()]):
            if is_number(clean(row[width])) or (body.delimiter == " " and is_number(extra[0])):
                raise InputError(
                    f"{body.place(index)}: {filled_width(row)} cells where {width} are expected; "
                    "is there an unquoted comma in a number?"
                )
            remarks += extra
    return list(dict.fromkeys(remarks))
