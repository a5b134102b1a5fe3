"""Rows of text cells, from delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from qtpipe.data.readers.containers.table import Column
from qtpipe.errors import InputError


@dataclass
class Grid:
    """`numbers` are the rows' line numbers in the file. Empty rows are left out."""

    rows: list[tuple[str, ...]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    delimiter: str = ","
    prefix: str = ""  # of places, such as the name of a sheet
    hidden: bool = False

    def subset(self, indices: list[int]) -> "Grid":
        rows, numbers = [self.rows[i] for i in indices], [self.numbers[i] for i in indices]
        return replace(self, rows=rows, numbers=numbers)

    def place(self, index: int) -> str:
        return f"{self.prefix}row {self.numbers[index]}"

    def columns(self, width: int) -> list[Column]:
        # Columns keep `place` for their errors. It is of a copy with no rows, so those are freed.
        place = replace(self, rows=[]).place
        return [
            Column.of([row[index] if index < len(row) else "" for row in self.rows], place)
            for index in range(width)
        ]


def filled_width(row: tuple[str, ...]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def grid_from_text(text: str) -> Grid:
    delimiter = _find_delimiter(text)
    if delimiter == " ":
        return _collect(enumerate(_aligned(text.split("\n")), 1), delimiter)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return _collect(((reader.line_num, row) for row in reader), delimiter)
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}; is a quote left open?") from None


def _aligned(lines: list[str]) -> Iterator[list[str]]:
    """The cells of each line, split at spaces. Labels that pandas left blank become empty cells."""
    width, end = max((len(line.split()), len(line.rstrip())) for line in lines[:200])
    for line in lines:
        cells = line.split()
        is_short = line[:1] == " " and len(line.rstrip()) == end
        yield [""] * (width - len(cells)) + cells if is_short else cells


def _collect(rows: Iterator[tuple[int, list[str]]], delimiter: str) -> Grid:
    grid = Grid(delimiter=delimiter)
    for number, row in rows:
        if "".join(row).strip():
            grid.rows.append(tuple(row))
            grid.numbers.append(number)
    return grid


def _find_delimiter(text: str) -> str:
    """The delimiter that splits most lines alike. The comma loses ties, as it may mark decimals."""
    lines = list(islice(filter(str.strip, text[: 1 << 18].split("\n")), 200))
    lines = [line for line in lines if not line.startswith("#")] or lines

    def score(delimiter: str) -> int:
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        return max(widths.values(), default=0) + widths.total()

    has_kets = re.search(r"\|[^\s|]{1,20}[>⟩〉]", "\n".join(lines))
    best = max("\t;," if has_kets else "\t;|,", key=score)
    return (
        best if score(best) >= len(lines) or not any(" " in x.strip() for x in lines[-2:]) else " "
    )
