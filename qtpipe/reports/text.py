"""A report for the terminal."""

import textwrap
from typing import Any

from qtpipe.errors import display_name
from qtpipe.reports.series import series_remarks, series_table
from qtpipe.reports.summary import (
    fixed,
    headline,
    matrix_of,
    observable_rows,
    reading_lines,
    remarks,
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
    blocks = [f"{report['file']}: {headline(report)}"]
    for start in range(0, len(columns), per_block):
        blocks.append(_aligned([labels, *columns[start : start + per_block]]))
    if observables := [
        (name, " ".join(cell), kind) for name, cell, kind in observable_rows(report)
    ]:
        blocks.append(_aligned([list(column) for column in zip(*observables, strict=True)]))
    if len(names) == 1 and report["dimension"] <= _LARGEST_PRINTED_MATRIX:
        rho = matrix_of(report["estimates"][names[0]])
        for part, values in (("Real", rho.real), ("Imaginary", rho.imag)):
            lines = (" ".join(f"{fixed(value):>8}" for value in row) for row in values)
            blocks.append("\n".join([f"{part} part", *lines]))
    blocks.append(_paragraphs(remarks(report)))
    blocks.append(_paragraphs(reading_lines(report["reading"])))
    return "\n\n".join(filter(None, blocks))


def series_text(series: dict[str, Any]) -> str:
    header, rows = series_table(series)
    table = [header, *([" ".join(cell).strip() or "-" for cell in row] for row in rows)]
    blocks = [_aligned([list(map(display_name, column)) for column in zip(*table, strict=True)])]
    return "\n\n".join([*blocks, _paragraphs(series_remarks(series))]).strip()


def _paragraphs(lines: list[str]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(display_name(line)) for line in lines)


def _aligned(columns: list[list[str]]) -> str:
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return "\n".join("   ".join(row).rstrip() for row in zip(*padded, strict=True))
