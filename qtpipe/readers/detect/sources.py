"""Recognise a source by its content, and open it as a table with its layout, or as arrays."""

import hashlib
import sys
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.counts import Counts
from qtpipe.errors import InputError, listed, quoted
from qtpipe.readers.advice import ASK, as_yaml
from qtpipe.readers.containers import arrays, files
from qtpipe.readers.containers.grid import grid_from_text
from qtpipe.readers.containers.table import Table, table_from_frame
from qtpipe.readers.detect.doubts import check_the_order
from qtpipe.readers.detect.grids import table_from_grid, table_from_sheets
from qtpipe.readers.detect.headers import heading_of, with_outcome_spelt
from qtpipe.readers.detect.inputs import input_columns
from qtpipe.readers.detect.roles import guess_layout, joined_by_qubit
from qtpipe.readers.detect.trees import table_from_tree
from qtpipe.readers.ledger import Ledger
from qtpipe.readers.packages import kwiat, kwiat_conf, pyquil, qiskit, qiskit_result, samplers
from qtpipe.storage.counts import DESIGN_ARRAYS, counts_from_arrays

_DELIMITED = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV"}
# A layout whose columns do not give the settings leaves the other columns to detection.
_MEASURED_IN = {"setting", "ket", "hwp", "qwp", "theta", "prepared"}
# MATLAB leaves out axes of length one, as for one qubit. These arrays need this many.
_AXES = {"local_bases": 4, "local_effects": 5}


def open_source(source: Any, ledger: Ledger, wanted: str = "setting") -> Table | Counts:
    """`wanted` is the role that labels the table sought, in a workbook that has several."""
    if not isinstance(source, str | PathLike):
        return _from_object(source, ledger)
    path, data = str(source), files.read_bytes(str(source))
    ledger.sha256 = hashlib.sha256(data).hexdigest()
    ledger.format, tree = arrays.unpack(data, "counts", path=ledger.layout.path)
    if ledger.format == "xlsx":
        return table_from_sheets(tree, ledger, wanted)
    for name, values in tree.pop(arrays.ATTRIBUTES, {}).items() if isinstance(tree, dict) else []:
        ledger.set_aside(f"the attribute {quoted(name)}", values, name)
    if tree is not None:
        return _from_tree(tree, ledger, None)
    text = files.decode(data, ledger.conventions)
    del data  # here and below, a million rows should be in memory in one form only
    if kwiat_conf.has_counts(text):
        return kwiat.from_text(text, path, ledger)
    if files.looks_like_json(text):
        ledger.format, tree = "JSON", files.parse_json(text)
        del text
        return _from_tree(tree, ledger, path)
    if kwiat_conf.is_conf(path):
        raise InputError("this holds settings of the Kwiat package; give the file of counts too")
    grid = grid_from_text(text)
    del text
    ledger.format = _DELIMITED.get(grid.delimiter, "text table")
    return table_from_grid(grid, ledger)


def find_layout(table: Table, ledger: Ledger) -> None:
    """Complete the ledger's layout, and read the words of every heading."""
    if labels := ledger.layout.labels.get("outcome"):
        _spell_out_headings(table, labels, ledger)
    if not ledger.layout.columns:
        pyquil.layout_of(table, ledger)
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
        lines = [f"{ledger.format}, {len(table)} rows; the first cells of each column:"]
        for name, column in [*(table.columns | table.structure).items()][:300]:
            lines.append(f"  {quoted(name)}: {listed([*map(column.text, range(len(table))[:3])])}")
        try:
            find_layout(table, ledger)
        except InputError as error:
            lines += [f"Not detected: {error}".removesuffix(f"; {ASK}"), "Fill in what applies:"]
            lines += ["columns: {setting: NAME, outcome: NAME, count: NAME}"]
            lines += ["qubits: 2", "order: {setting: XYZ, outcome: '01'}"]
    keys = ledger.layout.given()
    if columns := keys.get("columns"):
        keys["columns"] = {role: x[0] if len(x) == 1 else x for role, x in columns.items()}
    comments = [f"# {' '.join(line.splitlines())}\n" for line in lines]
    return "".join(comments + [f"{key}: {as_yaml(value)}\n" for key, value in keys.items()])


def _from_object(source: Any, ledger: Ledger) -> Table | Counts:
    pandas = sys.modules.get("pandas")
    is_frame = pandas is not None and isinstance(source, pandas.DataFrame)
    ledger.format = ledger.format or ("pandas DataFrame" if is_frame else "Python object")
    if is_frame or isinstance(source, Counts):
        return table_from_frame(source) if is_frame else source
    return _from_tree(source, ledger, None)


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
    if not described and (shadow := samplers.from_shadow(tree, ledger)):
        return shadow
    if not described and isinstance(tree, Mapping) and _are_own_arrays(tree, ledger):
        return _from_own_arrays(tree, ledger)
    return table_from_tree(tree, ledger)


def _are_own_arrays(tree: Mapping[Any, Any], ledger: Ledger) -> bool:
    """Whether the arrays are a design and its counts, rather than the columns of a table."""
    named = {str(name).lower(): value for name, value in tree.items()}
    if not named.keys() & {"counts", "batches"} or isinstance(named.get("counts"), Mapping):
        return False
    if named.keys() & {*DESIGN_ARRAYS, "batches"} - {"settings"}:
        return "bases" not in named or getattr(named["bases"], "ndim", 0) > 2
    if ledger.layout.process and getattr(named.get("inputs"), "ndim", 0) > 1:
        return True
    if ledger.format not in ("npz", "HDF5", "qtpipe HDF5", "MATLAB", "MATLAB 7.3"):
        return False
    settings = [str(x) for x in np.ravel(named.get("settings", []))]
    layout = ledger.layout
    by_label = (
        layout.selects_bits or layout.marginals or layout.bit_order != "big" or "outcomes" in named
    )
    plain = settings and not "".join(settings).upper().strip("XYZ")
    return bool(plain) and len(set(settings)) == len(settings) and not by_label


def _from_own_arrays(tree: Mapping[Any, Any], ledger: Ledger) -> Counts:
    names = {str(name).lower(): name for name in tree}
    known = [*DESIGN_ARRAYS, "readout", "counts" if "counts" in names else "batches"]
    known += ["inputs", "lossy"] * ledger.layout.process
    used = {
        key: np.asarray(tree[names[key]])
        for key in known + ["exposures"] * ("kets" in names)
        if key in names
    }
    for key, axes in _AXES.items():
        if key in used and used[key].ndim == axes - 1 and ledger.format.startswith("MATLAB"):
            used[key] = used[key][:, None]
    ledger.columns |= {str(names[key]): "array" for key in used}
    for name in [name for name in tree if str(name) not in ledger.columns]:
        ledger.set_aside(f"the array {quoted(name)}", tree[name], str(name))
    if "inputs" in used and ledger.use("lossy"):
        used["lossy"] = np.array(True)
    if "inputs" in names.keys() - used.keys() and np.ndim(tree[names["inputs"]]) > 1:
        raise InputError("the array 'inputs' marks this as process tomography; use qtpipe process")
    return counts_from_arrays(used)
