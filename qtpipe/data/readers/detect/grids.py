"""From grids of cells to a Table: the header, the data rows, and the blocks that they are in."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qtpipe.core.basics.limits import MAX_TEXT_CELLS, check_entries
from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.containers.grid import Grid, filled_width
from qtpipe.data.readers.containers.numbers import is_number
from qtpipe.data.readers.containers.reshape import stacked
from qtpipe.data.readers.containers.table import (
    Column,
    Table,
    check_width,
    clean,
    distinct_names,
    without_unit,
)
from qtpipe.data.readers.detect.dataframes import with_one_header
from qtpipe.data.readers.detect.headers import heading_of, names_settings
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import is_setting
from qtpipe.data.readers.units import unit_of
from qtpipe.errors import InputError, listed, quoted

_SEARCHED_ROWS = 100
_LABELS = {"setting", "prepared", "hwp", "theta"}
_VALUES = {"outcome", "count", "frequency", "rate", "shots", "expectation"}

Row = tuple[str, ...]


def table_from_grid(grid: Grid, ledger: Ledger) -> Table:
    if not grid.rows:
        raise InputError("there are no rows")
    levelled = grid if ledger.use("header") is not None else with_one_header(grid)
    grid, index = levelled, _header_index(grid, ledger.layout) if levelled is grid else 0
    start = _first_data_row(grid) if index is None else index + 1
    titles = grid.rows[: start if index is None else index]
    header = [] if index is None else _header_cells(grid, index)
    while header and start < min(len(grid.rows), _SEARCHED_ROWS):
        if not _continues(header, grid.rows[start]):
            break
        header, start = _joined(header, grid.rows[start]), start + 1
    if start == len(grid.rows):
        raise InputError(f"{grid.place(start - 1)}: the header has no data below it")
    _set_aside(titles, "above the table", ledger)
    body, blocks = _data_rows(grid, start, index, titles[-1] if titles else (), ledger)
    width = len(header) or filled_width(body.rows[0])
    _set_aside(_cells_beside(body, width), "beside the table", ledger)
    check_entries(len(body.rows) * width, MAX_TEXT_CELLS, "the table")
    names = distinct_names(header) or map(str, range(width))
    # An empty column is dropped only if it has no heading. With one, it may be a count that was
    # lost, and must give an error later.
    cells = zip(names, body.columns(width), header or [""] * width, strict=True)
    columns = {name: column for name, column, heading in cells if heading or column.texts != [""]}
    if not columns:
        raise InputError(f"{body.place(0)}: the row is empty")
    structure = {"block": blocks} if len(blocks.texts) > 1 else {}
    return Table(columns, "" if index is None else grid.place(index), grid.delimiter, structure)


def table_from_sheets(sheets: Mapping[str, Grid], ledger: Ledger, wanted: str) -> Table:
    """The sheets that hold counts, one below the other. `wanted` is the role that labels them."""
    if not sheets:
        raise InputError("the workbook is empty")
    if (path := ledger.use("path")) is not None and path not in sheets:
        raise InputError(f"there is no sheet {quoted(path)}, only {listed(list(sheets))}")
    scores = {name: _likeness(grid, ledger.layout, wanted) for name, grid in sheets.items()}
    for name in sheets.keys() & set(ledger.layout.ignore):
        scores[name] = 0
    hidden = [name for name, grid in sheets.items() if grid.hidden and scores[name] and not path]
    if hidden and any(score for name, score in scores.items() if name not in hidden):
        ledger.notes.append(
            f"the hidden sheet {listed(hidden)} was left out; a layout's path reads it"
        )
        scores |= dict.fromkeys(hidden, 0)
    elif hidden:
        ledger.notes.append(f"the counts are in the hidden sheet {listed(hidden)}")
    best = [name for name in sheets if scores[name] == max(scores.values())]
    if "sheet" not in ledger.layout.by:  # a sheet of accidentals is no repeat of the counts
        best = [x for x in best if heading_of(x).role not in ("accidentals", "dark")] or best
    names = [path] if path else best if scores[best[0]] else best[:1]
    for name in [name for name in sheets if name not in (*names, *hidden)]:
        ledger.set_aside(f"the sheet {quoted(name)}", sheets[name].rows, name)
    first, *others = tables = [table_from_grid(sheets[name], ledger) for name in names]
    for table, name in zip(others, names[1:], strict=True):
        if table.columns.keys() != first.columns.keys():
            raise question(
                f"the sheets {quoted(names[0])} and {quoted(name)} both hold counts, under "
                "different headers",
                *(offer(f"for {quoted(x)} say", path=x) for x in (names[0], name)),
            )
    return stacked(tables, "sheet", names, [""] * len(names)) if others else first


def _likeness(grid: Grid, layout: Layout, wanted: str) -> int:
    """2 for a sheet with a header that we know, 1 for a block of data without one."""
    if wanted == "setting" and with_one_header(grid) is not grid:
        return 2
    index = (
        _header_index(grid, layout) if not layout.header or layout.header in grid.numbers else None
    )
    cells = [] if index is None else _header_cells(grid, index)
    roles = {heading_of(cell).role for cell in cells}
    if ("prepared" in roles and "setting" not in roles) != (wanted == "prepared"):
        return 0
    names = {name.casefold() for group in layout.columns.values() for name in group}
    if names & set(map(str.casefold, cells)) or (index is not None and _is_header(grid, index)):
        return 2
    return int(any(is_number(clean(cell)) for cell in grid.rows[-1]) and len(grid.rows) > 2)


def _title(row: Row) -> str:
    return " ".join(filter(None, map(clean, row))).lstrip("#% ")


def _set_aside(rows: list[Row], where: str, ledger: Ledger) -> None:
    if rows:
        texts = list(dict.fromkeys(map(_title, rows[:1000])))
        ledger.set_aside(f"text {where}: {listed(texts, 3)}", rows)


def _header_cells(grid: Grid, index: int) -> list[str]:
    """A header may be written as a comment, as np.savetxt does."""
    row = grid.rows[index]
    width = filled_width(row)
    # The column of labels may come last, with no heading.
    below = clean("".join(grid.rows[min(index + 1, len(grid.rows) - 1)][width : width + 1]))
    width += len(row) > width and bool(below) and (is_setting(below) or not below.strip("01"))
    cells = [clean(cell) for cell in row[:width]]
    if cells[0] in ("#", "%") and grid.delimiter == " ":
        return cells[1:]
    return [cells[0].lstrip("#% ") or cells[0], *cells[1:]]


def _continues(header: list[str], row: Row) -> bool:
    """Whether `row` is more of the header: units, comments, or the parts of a merged cell."""
    cells = [text for cell in row if (text := clean(cell).strip("()[]-"))]
    if all(unit_of(x) and (len(x) > 1 or x in "s%°") for x in cells):
        return True
    has_blanks = clean(row[0]) in ("", "-") or "" in header[1:]
    return has_blanks and not any(is_setting(x) or is_number(x) for x in cells)


def _joined(header: list[str], row: Row) -> list[str]:
    notes = [re.sub(r"^[-(\[]|[)\]]$", "", clean(cell)) for cell in row] + [""] * len(header)
    names, merged = [], ""
    for own, note in zip(header, notes, strict=False):
        merged = own or merged
        # 'Accidental' below 'Coincidences' names a column of its own. Other second rows only add a
        # note to the heading above.
        if heading_of(note).role == "accidentals":
            names.append(note)
        else:
            names.append(own if note in ("", own) else f"{merged} ({note})")
    return names


def _is_header(grid: Grid, index: int, strict: bool = False) -> bool:
    """Whether this row is a header. If `strict` it must name both labels and values by itself."""
    width, cells = len(row := _header_cells(grid, index)), row[:150] + row[150:][-50:]
    headings = [heading_of(cell) for cell in cells]
    roles = {"setting" if names_settings(x.name) else x.role for x in headings}
    outcomes = [x.outcome for x in headings if x.outcome]
    # Bare numbers are outcomes if they are bits, or count up; otherwise they are data.
    counted = {"1", "2"} <= {*outcomes} or not any(x.isdecimal() and x.strip("01") for x in cells)
    valued = bool(roles & _VALUES) or (len(outcomes) > 1 and counted)
    below = next((x for x in grid.rows[index + 1 : index + 4] if not _continues(row, x)), ())
    data = next((x for x in grid.rows[index : index + _SEARCHED_ROWS] if not _is_remark(x[0])), row)
    commented = _is_remark(grid.rows[index][0]) and filled_width(tuple(data)) != width
    if _is_remark(grid.rows[index][0]) and any(cell.endswith((":", "=")) for cell in cells):
        return False  # a comment such as '# input state: 0'
    if valued and roles & _LABELS and width > 1 and not commented:
        return True
    if strict or filled_width(below) != width or width < 2:
        return False
    numbers, settings = sum(map(is_number, cells)), sum(map(is_setting, cells))
    if settings > 1 and not numbers and any(is_number(clean(cell)) for cell in below):
        return True
    side = tuple(x[0] for x in grid.rows[index + 1 : index + 70])
    labelled = any(is_setting(clean(cell)) for cell in below[:200] + below[-1:] + side)
    return valued and labelled and not (settings and numbers) and numbers < len(cells)


def _header_index(grid: Grid, layout: Layout) -> int | None:
    searched = range(min(len(grid.rows), _SEARCHED_ROWS))
    check_width(filled_width(max(grid.rows, key=len)))
    if layout.header is not None:
        if layout.header and layout.header not in grid.numbers:
            raise InputError(f"row {layout.header}, which the layout calls the header, is empty")
        return grid.numbers.index(layout.header) if layout.header else None
    names = {without_unit(x) for own in layout.columns.values() for x in own if not x.isdecimal()}
    for index in searched if names else []:
        if names <= set(map(without_unit, distinct_names(_header_cells(grid, index)))):
            return index
    for strict in (True, False):
        for index in searched:
            if _is_header(grid, index, strict):
                return index
    first = _first_data_row(grid)
    above = _header_cells(grid, first - 1) if first else []
    return first - 1 if len(above) == filled_width(grid.rows[first]) > 1 else None


def _first_data_row(grid: Grid) -> int:
    rows = grid.rows[:_SEARCHED_ROWS]
    widths = {
        index: filled_width(row)
        for index, row in enumerate(rows)
        if not _is_remark(row[0]) and any(is_number(clean(cell)) for cell in row[:200])
    }
    if not widths:
        return min(1, len(rows) - 1)
    # Only rows that are narrower than usual are skipped as titles. A wider one may be damaged data,
    # and must give an error later.
    ((usual, _),) = Counter(widths.values()).most_common(1)
    leads = {index: clean(rows[index][0]) for index in widths}
    return next(i for i, x in leads.items() if widths[i] >= usual or is_number(x) or is_setting(x))


def _is_remark(cell: str) -> bool:
    # Excel's errors, such as #REF!, are no comments.
    return cell.lstrip().startswith(("#", "%")) and "!" not in cell and cell.strip() != "#N/A"


def _data_rows(
    grid: Grid, start: int, header: int | None, title: Row, ledger: Ledger
) -> tuple[Grid, Column]:
    """The rows without comments and repeated headers, and the block that each is in."""
    rows = grid.rows
    repeated = () if header is None else rows[header][: filled_width(rows[header])]
    lead = next(position for position, cell in enumerate(rows[start]) if cell.strip())
    firsts = [row[lead] if lead < len(row) else row[0] for row in rows[start:]]
    usual = set(firsts)
    marked = {cell for cell in usual if _is_remark(cell)}
    usual -= (marks := marked | set(repeated[lead : lead + 1]))
    is_data, titles = np.arange(len(rows)) >= start, {start - 1: title}
    for index, cell in [pair for pair in enumerate(firsts, start) if pair[1] in marks]:
        row = rows[index]
        if repeated and row[: filled_width(row)] == repeated:
            is_data[index] = False
            above = [cell for cell in rows[index - 1] if cell.strip()]
            if is_data[index - 1] and len(above) == 1 and not is_setting(above[0]):
                is_data[index - 1], titles[index - 1] = False, rows[index - 1]
        elif cell in marked:
            like_data = filled_width(row) == len(repeated) and any(map(is_number, row[1:]))
            if like_data and _is_a_label(clean(cell), usual):
                continue
            if like_data and any(is_setting(clean(x).lstrip("# ")) for x in row):
                ledger.warnings.append("rows marked # look like data, but were left out")
            is_data[index], titles[index] = False, row
    if not (kept := np.flatnonzero(is_data)).size:
        raise InputError(f"{grid.place(start)}: the table has no data")
    body = grid.subset(kept.tolist())
    opens = np.diff(body.numbers, prepend=-1) > 1
    names = [_title(titles.get(row - 1) or titles.get(row - 2, ())) for row in kept[opens].tolist()]
    if not all(names) or len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    _set_aside([(_title(x),) for i, x in titles.items() if i >= start], "between the rows", ledger)
    return body, Column(np.cumsum(opens) - 1, names, replace(body, rows=[]).place)


def _is_a_label(cell: str, usual: set[str]) -> bool:
    """Whether this is a name such as #2, rather than an ordinary row with a # put before it."""
    text = cell[1:]
    ordinary = text in usual or is_setting(text) or (usual and all(map(is_number, [text, *usual])))
    return cell[0] in "#%" and text[:1].isalnum() and not ordinary


def _cells_beside(body: Grid, width: int) -> list[Row]:
    """What stands beyond the last column. A number right beside it may be a piece of the data."""
    margin = []
    for index, row in enumerate(body.rows):
        if len(row) > width and (extra := [clean(cell) for cell in row[width:] if cell.strip()]):
            if is_number(clean(row[width])) or (body.delimiter == " " and is_number(extra[0])):
                raise InputError(
                    f"{body.place(index)}: {filled_width(row)} cells where {width} are expected; "
                    "is there an unquoted comma in a number?"
                )
            margin.append(tuple(extra))
    return margin
