"""Counts by circuit in a table: a column for each outcome, or the columns outcome and count."""

import re
from collections.abc import Callable
from typing import Any

from qtpipe.data.manifest import PlannedCircuit
from qtpipe.data.readers.containers.grid import Grid
from qtpipe.data.readers.containers.table import clean, text_of
from qtpipe.data.readers.designed.names import Names
from qtpipe.errors import InputError, located, quoted

_NAME = re.compile(r"(?i)(circuit[ _]?)?name|circuit")
_OUTCOME, _COUNT = re.compile(r"(?i)outcomes?|bits(tring)?"), re.compile(r"(?i)counts?")
_ONE_OUTCOME = re.compile(r"(?i)(?:n|counts?)?[ _]?([0-3]+|[HV]+)")
_SETTING = re.compile(r"(?i)setting")
# A separator of thousands, or else a decimal mark with only zeros after it.
_WHOLE = re.compile(r"(\d+|[1-9]\d{0,2}(?:[ ,.'_]\d{3})+)(?:[.,]0{1,2})?")


def grid_of_frame(frame: Any) -> Grid:
    frame = frame.reset_index(names=frame.index.name or "name", allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").itertuples(index=False)
    rows = [tuple(map(text_of, row)) for row in (frame.columns, *cells)]
    return Grid(rows, [*range(len(rows))])


def counts_in_sheet(
    grid: Grid, names: Names, only: PlannedCircuit | None
) -> list[tuple[str, dict[str, float]]]:
    """Each circuit's name and counts. A name comes again if its outcomes do.

    `only` is the circuit of a table that names none.
    """
    rows = [[*map(clean, row)] for row in grid.rows]
    headings = [_NAME, *([_OUTCOME, _ONE_OUTCOME] if only else [])]
    tops = (i for x in headings for i, row in enumerate(rows) if any(map(x.fullmatch, row)))
    if (top := next(tops, None)) is None:
        if any(map(names.any_in, rows)):
            raise InputError(f"{grid.prefix}the column of circuits must have the heading 'name'")
        return []
    header = rows[top]
    rows = [row + [""] * (len(header) - len(row)) for row in rows]
    with located(grid.place(top)):
        cells_of = _reader_of_cells(header)
    named = _headed(header, _NAME)
    named.sort(key=lambda i: not names.any_in(row[i] for row in rows))
    found, latest = list[tuple[str, dict[str, float]]](), dict[str, dict[str, float]]()
    name = only.name if only else ""
    for index, row in [*enumerate(rows)][top + 1 :]:
        if row == header or not (cells := cells_of(row)):
            continue
        with located(grid.place(index)):
            if own := row[named[0]] if named else "":
                name = names.spelt(own)
            # Spreadsheets often name only the first of a circuit's rows.
            elif not name or (named and (len(cells) > 1 or "" in cells)):
                raise InputError("these counts have no circuit's name")
            _check_setting([row[i] for i in _headed(header, _SETTING)], names.circuit(name))
            if name not in latest or latest[name].keys() & cells.keys():
                latest[name] = {}
                found.append((name, latest[name]))
            latest[name] |= {outcome: _count(text) for outcome, text in cells.items()}
    return found


def _headed(header: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [index for index, text in enumerate(header) if pattern.fullmatch(text)]


def _reader_of_cells(header: list[str]) -> Callable[[list[str]], dict[str, str]]:
    """It gives a row's counts by outcome, or nothing for a row that is not filled in."""
    outcomes, counts = _headed(header, _OUTCOME), _headed(header, _COUNT)
    if len(outcomes) == len(counts) == 1:
        (outcome,), (count,) = outcomes, counts
        return lambda row: {row[outcome]: row[count]} if row[outcome] or row[count] else {}
    found = ((i, _ONE_OUTCOME.fullmatch(text)) for i, text in enumerate(header))
    places = [(x[1].upper().translate(str.maketrans("HV", "01")), i) for i, x in found if x]
    if len(dict(places)) < max(len(places), 2):
        raise InputError(
            "expected the columns 'outcome' and 'count', or one column for each outcome, such as "
            "n_01"
        )
    return lambda row: {x: row[i] for x, i in places} if any(row[i] for _, i in places) else {}


def _check_setting(stated: list[str], circuit: PlannedCircuit | None) -> None:
    for text in filter(None, stated):
        if circuit and text.replace(" ", "").upper() != circuit.measured:
            raise InputError(
                f"the setting is {quoted(text)}, but the manifest has {circuit.measured} for "
                f"{quoted(circuit.name)}; put these counts in the row of what was measured"
            )


def _count(text: str) -> float:
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?0?\d", text) and abs(float(text) % 1 - 0.5) > 0.4999:
        return round(float(text))
    if not (found := _WHOLE.fullmatch(text)) or len(text) > 18:
        what = f"{quoted(text)} is not a whole count" if text else "a count is missing; write 0"
        raise InputError(what)
    return float(re.sub(r"\D", "", found[1]))
