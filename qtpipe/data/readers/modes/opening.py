"""From any source of a mode's data to its named columns or arrays."""

import hashlib
import io
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers import arrays, files
from qtpipe.data.readers.containers.grid import Grid, filled_width, grid_from_text
from qtpipe.data.readers.containers.numbers import is_number, read_numbers
from qtpipe.data.readers.containers.table import (
    Column,
    NumberColumn,
    Table,
    clean,
    table_from_frame,
)
from qtpipe.data.readers.detect.dataframes import frame_in
from qtpipe.data.readers.detect.grids import table_from_grid
from qtpipe.data.readers.detect.sources import format_of
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.modes.roles import role_of
from qtpipe.errors import InputError, listed, quoted

Named = dict[str, Any]  # arrays, and the single values beside them
BARE = "the array"  # the name of one that has none
_HEAD_LINES, _LONG_TEXT = 300, 2**18
_NARROWEST_MATRIX = 7  # columns; a table with no header may have fewer


def open_mode(source: Any, ledger: Ledger) -> Table | Named:
    if not isinstance(source, str | PathLike):
        ledger.format = ledger.format or "Python object"
        return _from_object(source, ledger)
    data = files.read_bytes(source)
    ledger.sha256 = hashlib.sha256(data).hexdigest()
    ledger.format, tree = arrays.unpack(data, path=ledger.layout.path)
    if ledger.format == "xlsx":
        return _from_grid(_sheet(tree, ledger), ledger)
    if tree is not None:
        return _from_object(tree, ledger)
    text = files.decode(data, ledger.conventions)
    if files.looks_like_json(text):
        ledger.format = "JSON"
        return _from_object(files.parse_json(text), ledger)
    if len(text) > _LONG_TEXT and (table := _long_table(text, ledger)):
        return table
    ledger.format = format_of(grid := grid_from_text(text))
    return _from_grid(grid, ledger)


def _sheet(sheets: Mapping[str, Grid], ledger: Ledger) -> Grid:
    path = ledger.use("path")
    if path not in sheets and (path or len(sheets) != 1):
        raise InputError(f"the sheets are {listed([*sheets])}; choose one with a layout's path")
    return sheets[path or next(iter(sheets))]


def _long_table(text: str, ledger: Ledger) -> Table | None:
    """A million plain numbers, several times as fast. Anything irregular gets the usual reading."""
    head = grid_from_text("\n".join(text.split("\n", _HEAD_LINES)[:-1]))
    trial = ledger.for_a_data_set()
    with suppress(InputError, ValueError, IndexError):
        table = _from_grid(head, trial)
        if not isinstance(table, Table) or table.structure or ledger.layout.decimal == "comma":
            return None
        first, delimiter = head.numbers[-len(table)], head.delimiter.strip(" ") or None
        numbers = np.loadtxt(io.StringIO(text), float, None, delimiter, skiprows=first - 1, ndmin=2)
        columns = (NumberColumn(x, lambda row: f"row {first + row}") for x in numbers.T.copy())
        table = Table(dict(zip(table.columns, columns, strict=True)), table.top, table.delimiter)
        ledger.format, ledger.asides = format_of(head), trial.asides
        return table
    return None


def _from_grid(grid: Grid, ledger: Ledger) -> Table | Named:
    layout = ledger.layout
    stated = {x.casefold() for names in layout.columns.values() for x in names if not x.isdecimal()}
    for index, row in enumerate(grid.rows[:100] if ledger.use("header") is None else []):
        cells = [clean(x).lstrip("#% ") for x in row[: filled_width(row)]]
        if sum(map(is_number, cells[:50])) >= _NARROWEST_MATRIX and not layout.columns:
            if above := grid.rows[:index]:
                texts = [" ".join(x).strip("#% ") for x in above]
                ledger.set_aside(f"text above the grid: {listed(texts, 3)}", above)
            return _from_matrix(grid.subset([*range(index, len(grid.rows))]), ledger)
        if all(map(is_number, cells)):
            layout = replace(layout, header=layout.header or 0)
            break
        # A comment that mentions a phase is no header, unless the data come next.
        below = [clean(x) for own in grid.rows[index + 1 : index + 3] for x in own]
        is_named = any(role_of(x) or x.casefold() in stated for x in cells)
        if is_named and any(map(is_number, below)) and not any(map(is_number, cells)):
            layout = replace(layout, header=grid.numbers[index])
    given, ledger.layout = ledger.layout, layout
    table = table_from_grid(grid, ledger)
    ledger.layout = given
    return table


def _from_matrix(grid: Grid, ledger: Ledger) -> Named:
    """Rows of values, perhaps with their axes in the first row and the first column."""
    rows = [row[: filled_width(row)] for row in grid.rows]
    width = len(rows[len(rows) // 2])
    if len(rows[0]) == width - 1:  # an empty corner leaves no trace between spaces
        rows[0] = ("", *rows[0])
    for index, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"{grid.place(index)}: {len(row)} numbers where {width} are expected")
    corner = clean(rows[0][0])
    cells = [x for row in rows for x in row]
    missing = np.array([not is_number(corner), *(x.strip().lower() == "nan" for x in cells[1:])])
    column = Column.of(np.where(missing, "0", cells).tolist(), lambda x: grid.place(x // width))
    values = np.where(missing, np.nan, read_numbers(column, ledger.use("decimal")).real)
    values = values.reshape(-1, width)
    across, down = values[0, 1:], values[1:, 0]
    if len(values) > 10 * width and (np.diff(values[0]) > 0).all():
        ledger.conventions.append("the first row holds phases, each above its samples")
        return {"phase": values[0], "quadrature": values[1:]}
    is_value = is_number(corner) or corner.lower() == "nan"
    if is_value and not (_is_an_axis(across) and _is_an_axis(down)):
        return {BARE: values}
    if role_of(corner) in ("phase", "quadrature"):
        raise InputError(
            f"{grid.place(0)}: homodyne data need the columns phase and quadrature, and for a "
            "histogram count; --reader can rearrange a table such as this"
        )
    if not all(abs(np.sign(np.diff(x)).sum()) == len(x) - 1 for x in (across, down)):
        raise InputError(f"{grid.place(0)}: this row and the first column are no axes of a grid")
    if all(np.array_equal(x, np.arange(len(x))) for x in (across, down)):  # as pandas numbers them
        return {BARE: values[1:, 1:]}
    stated = ledger.use("grid_rows")
    is_turned = corner.lower().startswith(("re", "x")) if stated == "auto" else stated == "re"
    x, y = np.meshgrid(across, down)[:: -1 if is_turned else 1]
    ledger.conventions.append(f"the first column holds {'Re' if is_turned else 'Im'} α")
    return {"x": x, "y": y, BARE: values[1:, 1:]}


def _is_an_axis(values: Array) -> bool:
    steps = np.diff(values)
    return bool(len(steps) and np.ptp(steps) < 0.05 * abs(steps.mean()))


def _from_object(source: Any, ledger: Ledger) -> Table | Named:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        return table_from_frame(source)
    for step in filter(None, (ledger.use("path") or "").split("/")):
        if not isinstance(source, Mapping) or step not in source:
            raise InputError(f"path: there is nothing named {quoted(step)}")
        source = source[step]
    if isinstance(source, list | tuple) and source and isinstance(source[0], Mapping):
        import pandas as pd

        return table_from_frame(pd.DataFrame(source))
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    if not isinstance(source, Mapping):
        return {BARE: source}
    if isinstance(source, files.RepeatedKeys):
        raise InputError("a key is given twice")
    if source and all(is_number(str(key)) for key in source):  # the samples of each phase
        samples = [as_array(key, x).ravel() for key, x in source.items()]
        phases = np.repeat([*map(str, source)], [*map(len, samples)])
        return {"phase": phases, "quadrature": np.concatenate(samples)}
    if "columns" in source and (frame := frame_in(source)) is not None:
        return table_from_frame(frame)
    return _leaves(source, "")


def as_array(name: str, value: Any) -> Array:
    try:
        return np.squeeze(np.asarray(value))
    except ValueError:
        raise InputError(f"{quoted(name)} has rows of different lengths") from None


def _leaves(tree: Mapping[Any, Any], above: str) -> Named:
    found: Named = {}
    for key, value in tree.items():
        if key == arrays.ATTRIBUTES:
            found |= {name: next(iter(x.values())) for name, x in value.items() if name not in tree}
        elif isinstance(value, Mapping) and "".join(map(str, value)).isdecimal():  # from pandas
            found[f"{above}{key}"] = [*value.values()]
        elif isinstance(value, Mapping) and key != arrays.AXES and above.count("/") < 12:
            found |= _leaves(value, f"{above}{key}/")
        else:
            found[f"{above}{key}"] = value
    return found
