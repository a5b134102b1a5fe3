"""A report for the terminal."""

import textwrap
from unicodedata import east_asian_width

from qtpipe.analysis.results import Result, SeriesResult
from qtpipe.errors import display_name
from qtpipe.show.reports.series import series_messages, series_remarks, series_table
from qtpipe.show.reports.summary import (
    Remarked,
    headline,
    leading_rows,
    observable_rows,
    reading_lines,
    remarks,
    summary_rows,
)

_WIDTH = 100


def as_text(result: Result | SeriesResult) -> str:
    return _series_text(result) if isinstance(result, SeriesResult) else _result_text(result)


def messages(result: Result | SeriesResult) -> list[str]:
    """The warnings, and the errors of a series."""
    return series_messages(result) if isinstance(result, SeriesResult) else result.warnings


def _result_text(result: Result) -> str:
    names, rows = list(result.estimates), summary_rows(result)
    columns = [
        [name, *(" ".join(row[i]).strip() or "-" for _, row in rows)]
        for i, name in enumerate(names)
    ]
    labels = ["", *(label for label, _ in rows)]
    per_block = max(
        1, (_WIDTH - 22) // (3 + max((len(x) for column in columns for x in column), default=0))
    )
    blocks = [f"{result.file}: {headline(result)}", _remarked(leading_rows(result))]
    for start in range(0, len(columns), per_block):
        blocks.append(aligned([labels, *columns[start : start + per_block]]))
    blocks.append(_remarked(observable_rows(result)))
    blocks += [f"{x.title}\n{textwrap.indent(_remarked(x.rows), '  ')}" for x in result.listings()]
    if len(names) == 1:
        blocks += result.estimates[names[0]].printed()
    blocks.append(paragraphs(remarks(result)))
    blocks.append(paragraphs(reading_lines(result.reading)))
    return "\n\n".join(filter(None, blocks))


def _remarked(rows: list[Remarked]) -> str:
    texts = [(name, " ".join(cell), remark) for name, cell, remark in rows]
    return aligned([list(column) for column in zip(*texts, strict=True)])


def _series_text(series: SeriesResult) -> str:
    header, rows = series_table(series)
    table = [header, *([" ".join(cell).strip() or "-" for cell in row] for row in rows)]
    blocks = [aligned([list(map(display_name, column)) for column in zip(*table, strict=True)])]
    return "\n\n".join([*blocks, paragraphs(series_remarks(series))]).strip()


def paragraphs(lines: list[str]) -> str:
    wrapper = textwrap.TextWrapper(_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(wrapper.fill(display_name(line)) for line in lines)


def aligned(columns: list[list[str]]) -> str:
    padded = []
    for column in columns:
        widths = list(map(_width, column))
        most = max(widths)
        padded.append([x + " " * (most - width) for x, width in zip(column, widths, strict=True)])
    return "\n".join("   ".join(row).rstrip() for row in zip(*padded, strict=True))


def _width(text: str) -> int:
    """In a terminal, a Chinese or Japanese character takes two places."""
    return len(text) + sum(east_asian_width(letter) in "WF" for letter in text)
