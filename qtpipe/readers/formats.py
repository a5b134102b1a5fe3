"""Recognise a source by its content, and open it as a table or as qtpipe's own arrays."""

import hashlib
import io
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.errors import InputError, finite_array
from qtpipe.linalg import Array
from qtpipe.readers import arrays, kwiat, kwiat_conf, qiskit, sources
from qtpipe.readers.account import Account
from qtpipe.readers.column import NumberColumn, quoted
from qtpipe.readers.grid import grid_from_text
from qtpipe.readers.layout import Layout
from qtpipe.readers.table import Table
from qtpipe.readers.tabulate import table_from_grid, table_from_sheets
from qtpipe.readers.trees import table_from_frame, table_from_tree
from qtpipe.readers.workbook import grids_from_workbook

_DELIMITED = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV"}
_OWN_ARRAYS = ("bases", "effects", "kets", "local_bases", "local_effects")


@dataclass
class Document:
    """`layout` is the user's, over whatever the format itself says."""

    content: Table | dict[str, Array]
    layout: Layout
    account: Account
    calibrations: Mapping[str, Any] = field(default_factory=dict)


def open_source(source: Any, layout: Layout, wanted: str = "setting") -> Document:
    """`wanted` is the role that labels the table sought, in a workbook that has several."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(source, pandas.DataFrame):
        return Document(table_from_frame(source), layout, Account("pandas DataFrame"))
    if not isinstance(source, str | PathLike):
        if not isinstance(source, Mapping | list | tuple | np.ndarray) or not getattr(
            source, "ndim", 1
        ):
            raise InputError(
                f"expected a file, a dict, a list or a DataFrame, not {quoted(source)}"
            )
        return _from_tree(source, layout, Account("Python object"), None)
    path = str(source)
    data = sources.read_bytes(path)
    account = Account("", hashlib.sha256(data).hexdigest())
    if data.startswith(sources.ZIP) and sources.is_workbook(data):
        account.format = "xlsx"
        return Document(
            table_from_sheets(grids_from_workbook(data), layout, wanted), layout, account
        )
    if (named := _named_arrays(data, layout, account)) is not None:
        return _from_arrays(named, layout, account)
    text = sources.decode(data)
    del data
    if kwiat_conf.has_counts(text):
        account.format = "Kwiat text"
        values, own = kwiat_conf.assignments(text)
        conf = _conf(path if not own else None, layout, account) | own
        return _from_kwiat(*kwiat.from_assignments(values, conf, account), conf, layout, account)
    if sources.looks_like_json(text):
        account.format, tree = "JSON", sources.parse_json(text)
        del text
        return _from_tree(tree, layout, account, path)
    if kwiat_conf.is_conf(path):
        raise InputError("this holds settings of the Kwiat package; give the file of counts too")
    grid = grid_from_text(text)
    del text
    account.format = _DELIMITED.get(grid.delimiter, "text table")
    return Document(table_from_grid(grid, layout), layout, account)


def _named_arrays(data: bytes, layout: Layout, account: Account) -> dict[str, Any] | None:
    if data.startswith((sources.ZIP, sources.NPY)):
        account.format = "npz" if data.startswith(sources.ZIP) else "npy"
        return arrays.as_tree(arrays.numpy_arrays(data))
    if data.startswith(sources.HDF5) and arrays.is_qtpipe_hdf5(data):
        from qtpipe.storage import hdf5

        account.format = "qtpipe HDF5"
        return dict(hdf5.read(io.BytesIO(data), "counts").arrays)
    if sources.HDF5 in (data[:4], data[512:516]):
        account.format = "HDF5"
        return arrays.hdf5_tree(data, layout.path)
    if data.startswith(sources.MATLAB) and b"MAT-file" in data[:40]:
        account.format = "MATLAB"
        return arrays.matlab_arrays(data)
    return None


def _from_arrays(named: dict[str, Any], layout: Layout, account: Account) -> Document:
    lower = {name.lower(): value for name, value in named.items()}
    described = layout.columns or layout.order or layout.path or layout.selects_bits
    if lower.keys() & {"counts", "batches"} and not described and not _is_long(lower):
        return Document({name: np.asarray(x) for name, x in lower.items()}, layout, account)
    return _from_tree(named["array"] if account.format == "npy" else named, layout, account, None)


def _is_long(named: Mapping[str, Any]) -> bool:
    """Whether the arrays are the columns of a table, rather than a design and its counts."""
    if named.keys() & {*_OWN_ARRAYS, "batches"} and np.ndim(named.get("bases", [[]])) > 1:
        return False
    settings = np.ravel(named.get("settings", []))
    plain = settings.size and not "".join(map(str, settings)).upper().strip("XYZ")
    return not plain or len(set(settings)) < settings.size or "outcomes" in named


def _from_tree(tree: Any, layout: Layout, account: Account, path: str | None) -> Document:
    if qiskit.are_qiskit_records(tree):
        account.format = "Qiskit records"
        records = qiskit.read_records(tree, layout, account)
        return Document(records.table, layout.over(records.layout), account, records.calibrations)
    if kwiat.is_kwiat_json(tree):
        account.format = "Kwiat JSON"
        conf = _conf(path, layout, account)
        return _from_kwiat(*kwiat.from_json(tree, conf, account), conf, layout, account)
    if isinstance(tree, Mapping) and tree.keys() >= {"bits", "recipes"}:
        return _from_shadow(tree, layout, account)
    return Document(table_from_tree(tree, layout.path), layout, account)


def _conf(beside: str | None, layout: Layout, account: Account) -> kwiat_conf.Conf:
    path = layout.conf or (beside and kwiat_conf.conf_beside(beside))
    if not path:
        return {}
    account.notes.append(f"the settings in {sources.display_name(path)} were applied")
    return kwiat_conf.read_conf(path)


def _from_kwiat(
    table: Table, own: Layout, conf: kwiat_conf.Conf, layout: Layout, account: Account
) -> Document:
    merged = layout.over(own)
    kwiat_conf.account_for_the_rest(conf, merged.given(), account)
    return Document(table, merged, account)


def _from_shadow(tree: Mapping[str, Any], layout: Layout, account: Account) -> Document:
    """PennyLane's classical shadow: a row for each shot, and a column for each qubit."""
    bits, recipes = (finite_array(tree[name], name) for name in ("bits", "recipes"))
    if bits.ndim != 2 or bits.shape != recipes.shape or not bits.size:
        raise InputError("bits and recipes must both have the shape (shots, qubits)")
    table, roles = Table({}, "the arrays"), {}
    for role, name, array in (("setting", "recipes", recipes), ("outcome", "bits", bits)):
        roles[role] = [f"{name}.{qubit}" for qubit in range(array.shape[1])]
        for key, values in zip(roles[role], array.T, strict=True):
            table.columns[key] = NumberColumn(values, lambda row: f"shot {row}")
    table.unused = [f"the entry {quoted(name)}" for name in tree if name not in ("bits", "recipes")]
    own = Layout(columns=roles)
    if layout.bases is None:
        own = replace(own, labels={"setting": {"0": "X", "1": "Y", "2": "Z"}})
        account.conventions.append("the recipes 0, 1, 2 are X, Y, Z, as in PennyLane")
    return Document(table, layout.over(own), account)
