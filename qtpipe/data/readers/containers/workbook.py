"""The sheets of an .xlsx file as grids. Only cells that hold something cost time or memory."""

import io
import warnings
from bisect import bisect_left, bisect_right
from typing import Any

from qtpipe.core.basics.limits import MAX_TEXT_CELLS, check_entries
from qtpipe.data.readers.containers.files import plain
from qtpipe.data.readers.containers.grid import Grid
from qtpipe.errors import InputError, located, quoted

# Stands for a formula that was never calculated. It is an error only in a cell that is used.
UNSAVED = "=(a formula with no saved value)"
_MOST_COLUMNS_APART = 50


def grids_from_workbook(data: bytes) -> dict[str, Grid]:
    """The sheets that hold anything, by name. Formulas give their saved values."""
    from openpyxl import load_workbook

    grids = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            for sheet in load_workbook(io.BytesIO(data), read_only=True).worksheets:
                with located(f"sheet {quoted(sheet.title)}"):
                    grids[plain(sheet.title)] = grid = _as_grid(_cells(sheet), sheet.title)
                    grid.hidden = sheet.sheet_state != "visible"
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"the workbook cannot be read ({error})") from None
    return {name: grid for name, grid in grids.items() if grid.rows}


def _cells(sheet: Any) -> dict[int, dict[int, str]]:
    """{row: {column: text}}. The public reader pads each row out to its last styled cell."""
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            cell = super().parse_cell(element)
            calculated = cell["value"] is not None or element.get("t") == "str"
            if not calculated and element.find(FORMULA_TAG) is not None:
                cell["value"] = UNSAVED
            return cell

    book, rows = sheet.parent, {}
    with sheet._get_source() as source:
        dates = {"epoch": book.epoch, "date_formats": book._date_formats}
        parser = Parser(source, sheet._shared_strings, data_only=True, **dates)
        for number, cells in parser.parse():
            texts = {cell["column"]: _cell_text(cell["value"]) for cell in cells}
            if filled := {column: text for column, text in texts.items() if text.strip()}:
                rows[number] = filled
    # A label that is merged down a column, as in a pandas index, holds for all its rows.
    numbers = sorted(rows)
    for span in parser.merged_cells.mergeCell if parser.merged_cells else []:
        label = rows.get(span.min_row, {}).get(span.min_col)
        if label and span.min_col == span.max_col and not _is_amount(rows, span):
            below = numbers[
                bisect_left(numbers, span.min_row) : bisect_right(numbers, span.max_row)
            ]
            for number in below:
                rows[number][span.min_col] = label
    return rows


def _is_amount(rows: dict[int, dict[int, str]], span: Any) -> bool:
    """Whether a merged cell is the last of its row, and so holds a value rather than a label."""
    return bool(span.min_col == max(rows[span.min_row]))


def _as_grid(rows: dict[int, dict[int, str]], title: str) -> Grid:
    positions, position, previous = {}, -1, 0
    for column in sorted({column for cells in rows.values() for column in cells}):
        position += min(column - previous, _MOST_COLUMNS_APART)
        positions[column], previous = position, column
    check_entries(len(rows) * (position + 1), MAX_TEXT_CELLS, "it")
    grid = Grid(delimiter="\t", prefix=f"sheet {quoted(title)}, ")
    for number in sorted(rows):
        row = [""] * (positions[max(rows[number])] + 1)
        for column, text in rows[number].items():
            row[positions[column]] = text
        grid.rows.append(tuple(row))
        grid.numbers.append(number)
    return grid


def _cell_text(cell: object) -> str:
    text = "" if cell is None else plain(str(cell))
    # A numeric cell is never ambiguous, so 1.234 must not look as if it had a thousands mark.
    return text + "0" if isinstance(cell, float) and text[-4:-3] == "." else text
