"""A report for the terminal."""

import textwrap
from typing import Any
from unicodedata import east_asian_width

import numpy as np

from qtpipe.analysis.rounding import TableCell, fixed
from qtpipe.core.numerics.paulis import pauli_names
from qtpipe.errors import display_name
from qtpipe.show.reports.remarks import remarks
from qtpipe.show.reports.series import series_remarks, series_table
from qtpipe.show.reports.summary import (
    headline,
    leading_rows,
    matrix_of,
    observable_rows,
    reading_lines,
    summary_rows,
)

_WIDTH = 100
_LARGEST_PRINTED_MATRIX = 8


def report_text(report: dict[str, Any]) -> str:
    names, rows = list(report["estimates"]), summary_rows(report)
    columns = [
        [name, *(" ".join(row[i]).strip() or "-" for _, row in rows)]
        for i, name in enumerate(names)
    ]
    labels = ["", *(label for label, _ in rows)]
    per_block = max(
        1, (_WIDTH - 22) // (3 + max((len(x) for column in columns for x in column), default=0))
    )
    blocks = [f"{report['file']}: {headline(report)}", _remarked(leading_rows(report))]
    for start in range(0, len(columns), per_block):
        blocks.append(_aligned([labels, *columns[start : start + per_block]]))
    blocks.append(_remarked(observable_rows(report)))
    if len(names) == 1:
        blocks += _matrix_blocks(report["estimates"][names[0]])
    blocks.append(_paragraphs(remarks(report)))
    blocks.append(_paragraphs(reading_lines(report["reading"])))
    return "\n\n".join(filter(None, blocks))


def _remarked(rows: list[tuple[str, TableCell, str]]) -> str:
    texts = [(name, " ".join(cell), remark) for name, cell, remark in rows]
    return _aligned([list(column) for column in zip(*texts, strict=True)])


def _matrix_blocks(entry: dict[str, Any]) -> list[str]:
    if "transfer" in entry:
        return [_transfer_block(entry["transfer"])] if len(entry["transfer"]) <= 16 else []
    if len(entry["spectrum"]) > _LARGEST_PRINTED_MATRIX:
        return []
    rho, blocks = matrix_of(entry), []
    for part, values in (("Real", rho.real), ("Imaginary", rho.imag)):
        lines = (" ".join(f"{fixed(value):>8}" for value in row) for row in values)
        blocks.append("\n".join([f"{part} part", *lines]))
    return blocks


def _transfer_block(transfer: list[list[float]]) -> str:
    size = len(transfer)
    names, digits = pauli_names(np.arange(size), size.bit_length() // 2), 4 if size == 4 else 2
    rows = [names.tolist(), *([fixed(x, digits) for x in row] for row in transfer)]
    cells = ("".join(text.rjust(digits + 4) for text in row) for row in rows)
    lines = (f"{name:<2}{text}" for name, text in zip(["", *names], cells, strict=True))
    return "\n".join(["Pauli transfer matrix, with a column for each input", *lines])


def series_text(series: dict[str, Any]) -> str:
    header, rows = series_table(series)
    table = [header, *([" ".join(cell).strip() or "-" for cell in row] for row in rows)]
    blocks = [_aligned([list(map(display_name, column)) for column in zip(*table, strict=True)])]
    return "\n\n".join([*blocks, _paragraphs(series_remarks(series))]).strip()


def _paragraphs(lines: list[str]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(display_name(line)) for line in lines)


def _aligned(columns: list[list[str]]) -> str:
    padded = []
    for column in columns:
        widths = list(map(_width, column))
        most = max(widths)
        padded.append([x + " " * (most - width) for x, width in zip(column, widths, strict=True)])
    return "\n".join("   ".join(row).rstrip() for row in zip(*padded, strict=True))


def _width(text: str) -> int:
    """In a terminal, a Chinese or Japanese character takes two places."""
    return len(text) + sum(east_asian_width(letter) in "WF" for letter in text)
