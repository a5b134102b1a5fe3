"""What pandas writes: several header rows, the orients of JSON, and a dict or list in each cell."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.data.readers.containers.files import RepeatedKeys, parse_json
from qtpipe.data.readers.containers.grid import Grid, filled_width
from qtpipe.data.readers.containers.numbers import is_number
from qtpipe.data.readers.containers.reshape import melted, rows_of
from qtpipe.data.readers.containers.table import Table, clean, column_of, heading_of_levels, text_of
from qtpipe.data.readers.detect.headers import heading_of, names_inputs, names_settings
from qtpipe.data.readers.layout.roles import VALUES
from qtpipe.data.readers.spellings import are_inputs, are_settings, is_outcome, is_setting
from qtpipe.errors import InputError

_MOST_LEVELS = 6


def frame_in(tree: Any) -> Any:
    """The DataFrame of JSON in the orient split or columns, and otherwise None."""
    if not isinstance(tree, Mapping):
        return None
    is_split = "data" in tree and tree.keys() - {"data", "index"} in ({"columns"}, {"name"})
    rows = {tuple(x) if isinstance(x, Mapping) else () for x in tree.values()}
    is_numbered = len(rows) == 1 and "".join(map(str, rows.pop())).isdecimal()
    cells = ([*map(text_of, x.values())] for x in tree.values())
    if not (is_split or (is_numbered and any(map(are_settings, cells)))):
        return None
    import pandas as pd

    if not is_split:
        return pd.DataFrame({name: [*x.values()] for name, x in tree.items()})
    try:
        axes = {
            key: pd.Index([tuple(x) if isinstance(x, list) else x for x in tree[key]])
            for key in tree.keys() & {"index", "columns"}
        }
        return pd.DataFrame(tree["data"], **{"columns": [tree.get("name") or "value"]} | axes)
    except (ValueError, TypeError, AssertionError):
        return None


def with_one_header(grid: Grid) -> Grid:
    """The levels of a header as one row. pandas puts the index's names on a row below them."""
    width = max(map(filled_width, grid.rows[:10]))
    rows = [[*map(clean, row), *[""] * width][:width] for row in grid.rows[: _MOST_LEVELS + 2]]
    # The number of the index's columns.
    index = min(map(filled_width, grid.rows[1 : len(rows)]), default=width)
    index = index if index < width else next((i for i, x in enumerate(rows[0]) if i and x), width)
    for depth in range(1, min(len(rows) - 1, _MOST_LEVELS + 1)):
        levels = [_filled_across(row[index:]) for row in rows[:depth]]
        labels = [*zip(*levels, strict=True)]
        if any(is_number(x) or is_setting(x) for x in rows[depth - 1][:index]):
            break
        if not labels or len(set(labels)) < len(labels):
            continue
        names = [" ".join(filter(None, row[:index])) for row in rows[:depth]]
        own, below = rows[depth][:index], rows[depth][index:]
        has_names = not any(below) and not any(is_number(x) or is_setting(x) for x in own)
        are_labels = all(is_setting(x) or is_outcome(x) for x in levels[-1])
        if depth == 1:
            is_label = names_settings(own[-1]) or names_inputs(own[-1])
            is_level = are_labels and (is_label or heading_of(own[-1]).role == "outcome")
            is_found = has_names and all(own) and (not names[0] or is_level)
            own[-1] += f" \\ {names[0]}" if names[0] and is_setting(levels[0][0]) else ""
        else:
            is_whole = heading_of(names[-1]).role == "setting" and is_outcome(levels[-1][0])
            repeats = are_labels and len({*levels[-1]}) < len(labels)
            is_found = not is_whole and (has_names or repeats)
        if not is_found:
            break
        header = [
            *(own if has_names else [""] * index),
            *(heading_of_levels(names, x) for x in labels),
        ]
        start = depth + has_names
        return replace(
            grid,
            rows=[tuple(header), *grid.rows[start:]],
            numbers=[grid.numbers[0], *grid.numbers[start:]],
        )
    return grid


def _filled_across(cells: list[str]) -> list[str]:
    """Fill each empty cell from its left, since a merged cell is saved in its first column only."""
    for position in range(1, len(cells)):
        cells[position] = cells[position] or cells[position - 1]
    return cells


def with_cells_opened(table: Table) -> Table:
    """A cell that holds the counts of a setting, as a dict or a list, becomes a row for each."""
    texts = {name: x.text(0) for name, x in table.columns.items() if x.numbers is None}
    names = [name for name, cell in texts.items() if _is_packed(name, cell)]
    roles = {heading_of(name).role for name in table.columns if name not in names}
    if not names or roles >= {"outcome", "count"}:
        return table
    if names[1:] and (are_settings(names) or are_inputs(names)):
        table, names = melted(table, names, {"heading": names}, "counts"), ["counts"]
    names.sort(key=lambda name: heading_of(name).role != "count")  # any others are left over
    column = table[names[0]]
    cells = column.parse_distinct(_counts_in)
    items = [item for code in column.codes.tolist() for item in cells[code].items()]
    rows = np.repeat(np.arange(len(column)), column.spread(list(map(len, cells))))
    table = rows_of(table, rows)
    place = table.columns.pop(names[0]).place
    name = names[0] if heading_of(names[0]).role in VALUES else "counts"
    outcomes = [hex(key) if isinstance(key, int) else text_of(key) for key, _ in items]
    table.columns["outcome"] = column_of(outcomes, place)
    table.columns[name] = column_of([count for _, count in items], place)
    return table


def _is_packed(name: str, cell: str) -> bool:
    if re.match(r"(Counter\()?\{\W*(0x)?[\d+-][^:]*:\s*(np\.\w+\()?\d", cell):
        return True
    is_list = re.fullmatch(r"\[[^\[]*\d[.,]?\s+\d[^\[]*\]", cell)
    return bool(is_list) and (heading_of(name).role in VALUES or is_setting(name))


def _counts_in(cell: str) -> Mapping[Any, Any]:
    # NumPy prints an array with no commas.
    found = dict(enumerate(re.findall(r"[^\s,\[\]]+", cell))) if cell[:1] == "[" else None
    found = found or (parse_json(cell) if "{" in cell else None)
    if not isinstance(found, Mapping) or not found or isinstance(found, RepeatedKeys):
        raise InputError("expected the counts of each outcome, once, as in the other cells")
    return found
