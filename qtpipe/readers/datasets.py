"""The data sets of one source, each with its labels and an account of how it was read."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.counts import Counts, with_reading
from qtpipe.errors import InputError, located, whole_number
from qtpipe.limits import MAX_DATA_SETS
from qtpipe.linalg import Array
from qtpipe.readers import kwiat, sources
from qtpipe.readers.account import Account
from qtpipe.readers.amounts import as_integers, scale_frequencies
from qtpipe.readers.calibration import behind_readout
from qtpipe.readers.column import compact, listed, quoted
from qtpipe.readers.formats import Document, open_source
from qtpipe.readers.groups import repeat_column
from qtpipe.readers.guess import guess_layout
from qtpipe.readers.kwiat_conf import corrections, read_conf
from qtpipe.readers.layout import ASK, Layout
from qtpipe.readers.photons import asks_for_corrections
from qtpipe.readers.rows import Rows, apply_layout
from qtpipe.readers.table import Table
from qtpipe.readers.tally import tally
from qtpipe.storage.counts import ARRAY_NAMES, counts_from_arrays

_FOR_ARRAYS = {"shots", "readout", "by", "pool", "outcomes", "decimal", "r_sign", "ignore"}


@dataclass(frozen=True)
class DataSet:
    """One data set of a series: its `labels`, and its `counts` or else the `error` in them."""

    labels: dict[str, str]
    counts: Counts | None = None
    error: str | None = None
    file: str | None = None
    # The columns that have one value throughout the data set, for naming its target.
    _constants: dict[str, str] = field(default_factory=dict, repr=False)


def name_of(source: Any) -> str | None:
    return sources.display_name(str(source)) if isinstance(source, str | PathLike) else None


def read_source(source: Any, layout: Layout) -> list[DataSet]:
    """A fault of the whole source is raised. So is that of its only data set."""
    name = name_of(source)
    with located(name) if name else nullcontext(), _without_collection():
        document = open_source(source, layout)
        if isinstance(document.content, Table):
            found = list(_from_table(document.content, document))
        else:
            found = _from_arrays(document.content, document)
    prefix = f"{name}: " if name else ""
    return [replace(x, file=name, error=x.error and prefix + x.error) for x in found]


def detected_layout(source: Any, layout: Layout) -> str:
    """The layout as YAML. Where detection fails, it is a start that lists the columns."""
    with located(name_of(source) or "the source"):
        document = open_source(source, layout)
    table, layout = document.content, document.layout
    if not isinstance(table, Table):
        return f"# The arrays {listed(list(table))} describe themselves.\n{layout.as_yaml()}"
    lines = [f"{document.account.format}, {len(table)} rows; the first cells of each column:"]
    for name, column in [*(table.columns | table.structure).items()][:300]:
        lines.append(
            f"  {quoted(name)}: {listed([column.text(row) for row in range(min(3, len(table)))])}"
        )
    try:
        layout = _complete(table, document)
        text = layout.as_yaml()
    except InputError as error:
        lines += [f"Not detected: {error}".removesuffix(f"; {ASK}"), "Fill in what applies:"]
        lines += ["columns: {setting: NAME, outcome: NAME, count: NAME}"]
        lines += ["qubits: 2", "order: {setting: XYZ, outcome: '01'}"]
        text = layout.as_yaml()
    return "".join(f"# {sources.display_name(line)}\n" for line in lines) + text


@contextmanager
def _without_collection() -> Iterator[None]:
    """The collector would sweep a million new rows again and again, and find nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _complete(table: Table, document: Document) -> Layout:
    layout, account = document.layout, document.account
    if not layout.columns:
        layout = guess_layout(table, layout)
        account.conventions += [kwiat.describe(layout)] if "ket" in layout.columns else []
    if layout.conf and not account.format.startswith("Kwiat"):
        if "ket" not in layout.columns:
            raise InputError("--conf is for the files of the Kwiat package")
        keys = corrections(read_conf(layout.conf), *kwiat.shape_of(layout))
        layout = layout.over(Layout(**keys))
    return layout


def _from_table(table: Table, document: Document) -> Iterator[DataSet]:
    layout = _complete(table, document)
    rows = apply_layout(table, layout)
    by = _splitting_columns(rows, table)
    account = document.account
    _account_for_roles(rows, table, account)
    account.columns |= dict.fromkeys(by, "data set")
    for labels, part in rows.split(by):
        own = account.copy()
        constants = {k: x.text(0) for k, x in part.others.items() if by and not x.codes.max()}
        try:
            counts = tally(part, own)
            built_in = _calibration_of(document, labels, own)
            yield DataSet(labels, _finished(counts, layout, own, built_in), _constants=constants)
        except InputError as error:
            if not by:
                raise
            yield DataSet(labels, error=str(error))


def _splitting_columns(rows: Rows, table: Table) -> list[str]:
    """Those that the user names, and the levels of a file that is plainly a list of data sets."""
    layout, by = rows.layout, []
    for name in layout.by:
        if name == "repeat" and name not in table.columns:
            rows.structure[name] = repeat_column(rows)
        found = name if name in rows.structure else table.find(name)
        if found not in rows.others | rows.structure:
            raise InputError(f"--by {name}: the layout uses or ignores that column")
        by.append(found)
    labels = [column.codes for role in ("setting", "ket") for column in rows.roles.get(role, [])]
    for name, column in rows.structure.items():
        is_listing = name.startswith("set") or name in layout.order
        if is_listing and name not in by and not layout.pool and labels:
            known = [*labels, *((rows.others | rows.structure)[x].codes for x in by)]
            by += [name] * bool(compact(*known, column.codes).max() > compact(*known).max())
    codes = [(rows.others | rows.structure)[name].codes for name in by]
    if by and (number := compact(*codes).max() + 1) > MAX_DATA_SETS:
        raise InputError(
            f"{listed(by)} would make {number:,} data sets; the limit is {MAX_DATA_SETS:,}"
        )
    return list(dict.fromkeys(by))


def _account_for_roles(rows: Rows, table: Table, account: Account) -> None:
    layout = rows.layout
    idle = {"singles"} if layout.window is None else set()
    if "outcome" in rows and not asks_for_corrections(rows):
        idle |= {"intensity"} if "rate" in rows else {"intensity", "time"}
    for role, names in rows.names.items():
        account.columns |= dict.fromkeys(names, f"{role}, not needed" if role in idle else role)
    account.unused += [*table.unused, *(f"the column {quoted(x)}, as asked" for x in layout.ignore)]
    if layout.order:
        order = " then ".join(f"{name} {' '.join(x[:12])}" for name, x in layout.order.items())
        fastest = f", the {layout.fastest} qubit fastest" * (layout.qubits > 1)
        account.conventions.append(f"the counts run through {order}{fastest}")
    if len(rows.names.get("setting", [])) > 1:
        account.conventions.append(f"from the left, the qubits are {listed(rows.names['setting'])}")


def _calibration_of(document: Document, labels: dict[str, str], account: Account) -> Any:
    known = document.calibrations
    found = known.get(labels["experiment"]) if "experiment" in labels else None
    if "experiment" not in labels and len(known) == 1:
        (found,) = known.values()
    elif "experiment" not in labels and known:
        raise InputError("each experiment has its own calibration; use --by experiment")
    if found and document.layout.readout is None:
        account.notes.append("the readout calibration among the records was applied")
    elif found:
        account.unused.append("the readout calibration among the records, as --readout is given")
    return found


def _finished(counts: Counts, layout: Layout, account: Account, built_in: Any = None) -> Counts:
    readout = built_in if layout.readout is None else layout.readout
    if readout is not None:
        with located("readout"):
            counts = Counts(behind_readout(counts.design, readout, layout), counts.table)
    return with_reading(counts, account.as_dict())


def _from_arrays(arrays: dict[str, Array], document: Document) -> list[DataSet]:
    layout, account = document.layout, document.account
    if unsuited := layout.given().keys() - _FOR_ARRAYS:
        option = min(unsuited).replace("_", "-")
        raise InputError(f"--{option} acts on labels or columns, and these arrays have none")
    counts = counts_from_arrays(arrays)
    table = scale_frequencies(counts.table, counts.shots[..., None], layout.shots)
    account.columns = {name: "array" for name in arrays if name in ARRAY_NAMES}
    for name in sorted(arrays.keys() - set(ARRAY_NAMES)):
        account.unused.append(f"the array {quoted(name)}")
        if arrays[name].size > 1 and name not in layout.ignore:
            account.warnings.append(f"the array {quoted(name)} was not used")
    stack = as_integers(table).reshape(-1, *table.shape[-2:])
    if layout.by not in ([], ["run"]):
        raise InputError("the data sets of these arrays are numbered as runs; use --by run")
    if layout.pool and not layout.by:
        account.notes.append(f"the {len(stack)} runs were pooled, as asked")
        table = stack.sum(axis=0, dtype=np.result_type(stack, np.int64))
    whole = _finished(Counts(counts.design, as_integers(table)), layout, account)
    if not layout.by:
        return [DataSet({}, whole)]
    whole_number(len(stack), "the number of data sets", 1, MAX_DATA_SETS)
    return [
        DataSet({"run": str(run)}, with_reading(Counts(whole.design, part), account.as_dict()))
        for run, part in enumerate(stack)
    ]
