"""Recognise a source by its content, and open it as a table with its layout, or as arrays."""

import hashlib
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from itertools import chain
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.data.readers.advice import ASK, as_yaml
from qtpipe.data.readers.containers import arrays, files
from qtpipe.data.readers.containers.grid import Grid, grid_from_text
from qtpipe.data.readers.containers.table import Table, table_from_frame, text_of
from qtpipe.data.readers.detect.ambiguities import check_the_order
from qtpipe.data.readers.detect.axes import table_from_axes
from qtpipe.data.readers.detect.dataframes import frame_in
from qtpipe.data.readers.detect.described import for_the_options, from_described
from qtpipe.data.readers.detect.grids import table_from_grid, table_from_sheets
from qtpipe.data.readers.detect.headers import heading_of, names_inputs, with_outcome_spelt
from qtpipe.data.readers.detect.inputs import input_columns
from qtpipe.data.readers.detect.roles import guess_layout, joined_by_qubit
from qtpipe.data.readers.detect.shots import LISTS
from qtpipe.data.readers.detect.tidying import name_their_settings, tidied
from qtpipe.data.readers.detect.trees import table_from_tree
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.packages import huang, kwiat, kwiat_conf, qiskit, qiskit_result, samplers
from qtpipe.data.readers.spellings import are_settings
from qtpipe.errors import InputError, listed, quoted

_DELIMITED = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV"}
# A layout whose columns do not give the settings leaves the other columns to detection.
_MEASURED_IN = {"setting", "ket", "hwp", "qwp", "theta", "prepared"}


def open_source(source: Any, ledger: Ledger, wanted: str = "setting") -> Table | Counts:
    """Open a file or an object. In a workbook, take the sheet labelled by the role `wanted`."""
    if not isinstance(source, str | PathLike):
        return _from_object(source, ledger)
    path, data = str(source), files.read_bytes(source)
    ledger.sha256 = hashlib.sha256(data).hexdigest()
    ledger.format, tree = arrays.unpack(data, "counts", path=ledger.layout.path)
    if ledger.format == "xlsx":
        return table_from_sheets(tree, ledger, wanted)
    for name, values in tree.pop(arrays.ATTRIBUTES, {}).items() if isinstance(tree, dict) else []:
        if not _added_as_labels(tree, name, values, ledger):
            ledger.set_aside(f"the attribute {quoted(name)}", [*values.values()], name)
    if tree is not None:
        return _from_tree(tree, ledger, None)
    text = files.decode(data, ledger.conventions)
    del data  # here and below, a million rows should be in memory in one form only
    if kwiat_conf.has_counts(text):
        return kwiat.from_text(text, path, ledger)
    if huang.is_shadow(text):
        return huang.from_text(text, ledger)
    if files.looks_like_json(text):
        ledger.format, tree = "JSON", files.parse_json(text)
        del text
        return _from_tree(tree, ledger, path)
    if kwiat_conf.is_conf(path):
        raise InputError("this holds settings of the Kwiat package; give the file of counts too")
    grid = grid_from_text(text)
    del text
    ledger.format = format_of(grid)
    return table_from_grid(grid, ledger)


def format_of(grid: Grid) -> str:
    return _DELIMITED.get(grid.delimiter, "text table")


def _added_as_labels(
    tree: dict[str, Any], name: str, values: dict[str, Any], ledger: Ledger
) -> bool:
    """An attribute that gives each group or array its setting or input becomes an entry of it."""
    paths = [path.split("/")[1:] for path in values]
    is_input = ledger.layout.process and names_inputs(name)
    is_label = is_input or are_settings([*map(text_of, values.values())])
    if (
        not (is_label and paths[1:])
        or ledger.layout.path
        or ledger.layout.order
        or name_their_settings([x[-1] for x in paths], is_input)
    ):
        return False
    for (*above, last), value in zip(paths, values.values(), strict=True):
        parent = reduce(lambda node, key: node.get(key, {}), above, tree)
        own = parent.get(last)
        parent[last] = (own if isinstance(own, dict) else {"data": own}) | {name: value}
    return True


def find_layout(table: Table, ledger: Ledger) -> None:
    """Complete the ledger's layout, and read the words of every heading."""
    if labels := ledger.layout.labels.get("outcome"):
        _spell_out_headings(table, labels, ledger)
    # The inputs of a process are kept out of sight, and the rest is then read as a state's table.
    given = ledger.layout
    inputs = input_columns(table, given) if given.process else []
    if inputs:
        others = {role: x for role, x in given.columns.items() if role != "prepared"}
        ledger.layout = replace(given, columns=others, ignore=[*given.ignore, *inputs])
    if not ledger.layout.columns and not ledger.layout.order and not table.top and not inputs:
        kwiat.describe_bare(table, ledger)
    stated = {*ledger.layout.columns, *ledger.layout.order, *ledger.layout.constants}
    stated -= {"prepared"} if given.process else set()
    if not ledger.layout.columns or not {*stated, ledger.layout.wide} & _MEASURED_IN:
        ledger.layout = guess_layout(table, ledger)
    if ledger.layout.conf and "ket" in ledger.layout.columns and "conf" not in ledger.claimed:
        kwiat.add_conf(ledger)
    if inputs:
        columns = {"prepared": inputs} | ledger.layout.columns
        ledger.layout = replace(ledger.layout, columns=columns, ignore=given.ignore)
        if "prepared" not in given.columns:
            check_the_order(table, columns, "prepared", "setting", ledger)
    ledger.layout = replace(ledger.layout, columns=joined_by_qubit(table, ledger.layout.columns))
    roles = {table.find(x): role for role, names in ledger.layout.columns.items() for x in names}
    table.headings = {x: heading_of(x, roles.get(x)) for x in table.columns} | table.headings


def _spell_out_headings(table: Table, labels: dict[str, str], ledger: Ledger) -> None:
    names = {name: with_outcome_spelt(name, labels) for name in table.columns}
    changed = {old: new for old, new in names.items() if old != new and old not in labels}
    if len(changed) > 1 and len(set(names.values())) == len(names):
        table.columns = {changed.get(name, name): x for name, x in table.columns.items()}
        columns = {k: [changed.get(x, x) for x in v] for k, v in ledger.use("columns").items()}
        ledger.layout = replace(ledger.layout, columns=columns)
        ledger.conventions.append(f"{listed([*changed])} are {listed([*changed.values()])}")
        ledger.use("labels")


def detected_layout(source: Any, ledger: Ledger) -> str:
    """The layout as YAML. Where detection fails, it is a start that lists the columns."""
    table, lines = open_source(source, ledger), ["The arrays describe themselves."]
    if isinstance(table, Table):
        table = tidied(table, ledger)
        given = ledger.layout
        lines = [f"{ledger.format}, {len(table)} rows; the first cells of each column:"]
        for name, column in [*(table.columns | table.structure).items()][:300]:
            lines.append(f"  {quoted(name)}: {listed([*map(column.text, range(len(table))[:3])])}")
        try:
            find_layout(table, ledger)
        except InputError as error:
            ledger.layout = given
            lines += [f"Not detected: {error}".removesuffix(f"; {ASK}"), "Fill in what applies:"]
            lines += ["columns: {setting: NAME, outcome: NAME, count: NAME}"]
            lines += ["qubits: 2", "order: {setting: XYZ, outcome: '01'}"]
    keys = ledger.layout.given()
    if keys.get("by", [""])[-1] == ledger.layout.repeats:  # which only kept the runs apart
        keys = replace(ledger.layout, by=keys["by"][:-1]).given()
    if columns := keys.get("columns"):
        keys["columns"] = {role: x[0] if len(x) == 1 else x for role, x in columns.items()}
    comments = [f"# {' '.join(line.splitlines())}\n" for line in lines]
    return "".join(comments + [f"{key}: {as_yaml(value)}\n" for key, value in keys.items()])


def _from_object(source: Any, ledger: Ledger) -> Table | Counts:
    pandas = sys.modules.get("pandas")
    is_frame = pandas is not None and isinstance(source, pandas.DataFrame)
    ledger.format = ledger.format or ("pandas DataFrame" if is_frame else "Python object")
    if isinstance(source, Counts):
        return for_the_options(source, ledger)
    if isinstance(source, Table | Grid):  # a calibration, from within the file of counts
        return replace(source) if isinstance(source, Table) else table_from_grid(source, ledger)
    if pandas is not None and isinstance(source, pandas.Series):
        return table_from_frame(source.to_frame(source.name or "value"))
    return table_from_frame(source) if is_frame else _from_tree(source, ledger, None)


def _from_tree(tree: Any, ledger: Ledger, path: str | None) -> Table | Counts:
    tree, layout = samplers.plain_results(tree, ledger), ledger.layout
    if not isinstance(tree, Mapping | list | tuple | np.ndarray) or not getattr(tree, "ndim", 1):
        raise InputError(f"expected a file, a dict, a list or a DataFrame, not {quoted(tree)}")
    tree = qiskit_result.as_records(tree, ledger) if qiskit_result.is_result(tree) else tree
    if qiskit.are_records(tree):
        return qiskit.from_records(tree, ledger)
    if kwiat.is_json(tree):
        return kwiat.from_json(tree, path, ledger)
    described = layout.columns or layout.order or layout.path
    is_as_printed = layout.columns == samplers.SHADOW_COLUMNS
    if (is_as_printed or not described) and (shadow := samplers.from_shadow(tree, ledger)):
        return shadow
    if not described and isinstance(tree, Mapping) and (own := from_described(tree, ledger)):
        return own
    # Such a layout names the places that `table_from_tree` finds.
    by_position = (
        layout.order or layout.path or any(map(str.isdecimal, chain(*layout.columns.values())))
    )
    if not by_position and (frame := frame_in(tree)) is not None:
        return table_from_frame(frame)
    if not by_position and (table := table_from_axes(tree, ledger)):
        return table
    if not by_position and (grid := _grid_in(tree)):
        return table_from_grid(grid, ledger)
    if isinstance(tree, dict) and arrays.AXES in tree:
        del tree[arrays.AXES]
    return table_from_tree(tree, ledger)


def _grid_in(tree: Any) -> Grid | None:
    """Rows whose first is a header, as a MATLAB cell array may be."""
    (rows,) = tree.values() if isinstance(tree, Mapping) and len(tree) == 1 else [tree]
    if not (isinstance(rows, LISTS) and len(rows) > 1 and all(isinstance(x, LISTS) for x in rows)):
        return None
    if not all(isinstance(x, str) for x in rows[0]) or not any(heading_of(x).role for x in rows[0]):
        return None
    return Grid([tuple(map(text_of, row)) for row in rows], [*range(1, len(rows) + 1)])
