"""The data sets of one source: the stages in order, and the account of each."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.basics.limits import MAX_DATA_SETS
from qtpipe.counts import Counts, with_reading
from qtpipe.errors import InputError, display_name, listed, located, quoted, whole_number
from qtpipe.readers.apply.amounts import as_integers, scale_frequencies
from qtpipe.readers.apply.arranging import apply_layout, as_label
from qtpipe.readers.apply.records import Records
from qtpipe.readers.assemble.groups import check_stack, repeat_column
from qtpipe.readers.assemble.leftovers import idle_options, settle_asides
from qtpipe.readers.assemble.readout import behind_readout
from qtpipe.readers.assemble.register import Register
from qtpipe.readers.assemble.tally import tally
from qtpipe.readers.containers.table import Column, Table, compact
from qtpipe.readers.detect.sources import describe, open_source
from qtpipe.readers.ledger import Ledger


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
    return display_name(source) if isinstance(source, str | PathLike) else None


def read_source(source: Any, ledger: Ledger, name: str | None, reader: Any) -> list[DataSet]:
    """A fault of the whole source is raised. So is that of its only data set."""
    given, place = ledger.layout, f"{name}, as read by {display_name(reader)}" if reader else name
    with located(place) if place else nullcontext(), _without_collection():
        content = open_source(source, ledger)
        read = _from_table if isinstance(content, Table) else _from_counts
        found = list(read(content, ledger, name))
        readings = [x.counts._reading for x in found if x.counts and x.counts._reading]
        for reading in readings:
            reading["warnings"] += idle_options(given, ledger.options)
    return found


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


def _from_table(table: Any, ledger: Ledger, name: str | None) -> Iterator[DataSet]:
    describe(table, ledger)
    records = apply_layout(table, ledger)
    for labels, part in records.split(by := _splitting_columns(records)):
        constants = {k: x.text(0) for k, x in part.others.items() if by and not x.codes.max()}
        try:
            counts, register = tally(part)
            built_in = _calibration_in(table, labels, part.ledger)
            counts = _finished(counts, register, built_in, labels, part.ledger)
            yield DataSet(labels, counts, None, name, constants)
        except InputError as error:
            if not by:
                raise
            yield DataSet(labels, None, f"{name}: {error}" if name else str(error), name)


def _splitting_columns(records: Records) -> dict[str, Column]:
    """Those that the user names, and the levels of a file that is plainly a list of data sets."""
    ledger, table, by = records.ledger, records.table, {}
    for name in ledger.use("by"):
        if name == "repeat" and not table.get(name) and name not in records.structure:
            records.structure[name] = repeat_column(records)
        found = name if name in records.structure else table.find(name)
        if found not in by and found not in records.others | records.structure:
            raise InputError(f"--by {name}: the layout uses or ignores that column")
        if found not in by:
            by[found] = as_label(
                (records.others if found in records.others else records.structure).pop(found)
            )
    known = [column.codes for role in ("setting", "ket") for column in records.roles.get(role, [])]
    for name, column in [*records.structure.items()] if known else []:
        codes = compact(*known, *(x.codes for x in by.values()))
        is_listing = name.startswith("set") or name in ledger.layout.order
        if (
            is_listing
            and compact(codes, column.codes).max() > codes.max()
            and not ledger.use("pool")
        ):
            by[name] = records.structure.pop(name)
    if by and (number := compact(*(x.codes for x in by.values())).max() + 1) > MAX_DATA_SETS:
        raise InputError(
            f"{listed([*by])} makes {number:,} data sets; the limit is {MAX_DATA_SETS:,}"
        )
    ledger.columns |= dict.fromkeys(by, "data set")
    return by


def _calibration_in(table: Table, labels: dict[str, str], ledger: Ledger) -> Any:
    known = table.calibrations
    if known and "experiment" in table.structure and "experiment" not in labels and len(known) > 1:
        raise InputError("each experiment has its own calibration; use --by experiment")
    found = known.get(labels.get("experiment", next(iter(known), "")))
    if found and ledger.layout.readout is None:
        ledger.notes.append("the readout calibration among the records was applied")
    elif found:
        ledger.unused.append("the readout calibration among the records, as --readout is given")
    return found


def _finished(
    counts: Counts, register: Register | None, built_in: Any, labels: dict[str, str], ledger: Ledger
) -> Counts:
    readout = built_in if ledger.use("readout") is None else ledger.layout.readout
    if readout is not None:
        with located("readout"):
            design = behind_readout(counts.design, register, readout, labels, ledger)
        counts = Counts(design, counts.table)
    settle_asides(ledger)
    return with_reading(counts, ledger.as_reading())


def _from_counts(counts: Any, ledger: Ledger, name: str | None) -> Iterator[DataSet]:
    """Arrays that describe themselves. They may have a leading axis of runs."""
    shots = ledger.use("shots")
    table = as_integers(scale_frequencies(counts.table, counts.shots[..., None], shots))
    stack, design = table.reshape(-1, *table.shape[-2:]), counts.design
    if (by := ledger.use("by")) not in ([], ["run"]):
        raise InputError(f"there is no column {quoted(by[0])}; runs are split with --by run")
    if not by and len(stack) > 1 and ledger.use("pool"):
        check_stack("run", stack, ledger)
    if not by and ledger.layout.pool:
        table = stack.sum(axis=0, dtype=np.result_type(stack, np.int64))
    bits = [*range(design.outcomes.bit_length() - 1)]
    has_bits = design.outcomes == 2 ** len(bits) > 1 and design.frame.is_identity
    register = Register(bits, bits) if has_bits else None
    whole = _finished(Counts(design, table), register, None, {}, ledger)
    if not by:
        yield DataSet({}, whole, file=name)
    for run in range(whole_number(len(stack), "the number of runs", 1, MAX_DATA_SETS) if by else 0):
        part = with_reading(Counts(whole.design, stack[run]), ledger.as_reading())
        yield DataSet({"run": str(run)}, part, file=name)
