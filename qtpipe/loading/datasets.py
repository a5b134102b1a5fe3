"""The data sets of one source: the stages in order, and the account of each."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from qtpipe.basics.limits import MAX_DATA_SETS, MAX_QUBITS
from qtpipe.counts import Counts
from qtpipe.designs.process import PhotonProcessDesign
from qtpipe.designs.projectors import ProjectorDesign
from qtpipe.errors import InputError, display_name, located, quoted, whole_number
from qtpipe.estimators.detectors import fit_detection
from qtpipe.loading.parts import Parts
from qtpipe.readers.account import ReadCounts, joined
from qtpipe.readers.apply.amounts import as_integers, scale_frequencies
from qtpipe.readers.apply.arranging import apply_layout
from qtpipe.readers.assemble.groups import check_stack
from qtpipe.readers.assemble.leftovers import idle_options, settle_asides
from qtpipe.readers.assemble.photons import PhotonCounts
from qtpipe.readers.assemble.readout import calibration_among_records, readout_for
from qtpipe.readers.assemble.register import Register
from qtpipe.readers.assemble.series import splitting_columns
from qtpipe.readers.assemble.shots import Shots
from qtpipe.readers.assemble.tally import tally
from qtpipe.readers.containers.table import Table, compact
from qtpipe.readers.detect.inputs import has_input_column, has_input_keys
from qtpipe.readers.detect.sources import find_layout, open_source
from qtpipe.readers.ledger import Ledger


@dataclass(frozen=True)
class DataSet:
    """One data set of a series: its `labels`, and its `counts` or else the `error` in them."""

    labels: dict[str, str]
    counts: ReadCounts | None = None
    error: str | None = None
    file: str | None = None
    # The columns that have one value throughout the data set, for naming its target.
    _constants: dict[str, str] = field(default_factory=dict, repr=False)
    # A register that is too wide for a state has these, and an error for whoever asks for one.
    _parts: Parts | None = field(default=None, repr=False)


def name_of(source: Any) -> str | None:
    return display_name(source) if isinstance(source, str | PathLike) else None


def read_source(source: Any, ledger: Ledger, name: str | None, reader: Any) -> list[DataSet]:
    """A fault of the whole source is raised. So is that of its only data set."""
    given, place = ledger.layout, f"{name}, as read by {display_name(reader)}" if reader else name
    with located(place) if place else nullcontext(), _without_collection():
        content = open_source(source, ledger)
        read = _from_table if isinstance(content, Table) else _from_counts
        with _pointing_to_processes(content, ledger):
            found = list(read(content, ledger, name))
        # An option is idle only if no data set used it, so this waits until all are read.
        idle = (
            idle_options(given, ledger.claimed) if any(x.counts or x._parts for x in found) else []
        )
    return [_warned(dataset, idle) for dataset in found] if idle else found


@contextmanager
def _pointing_to_processes(content: Table | Counts, ledger: Ledger) -> Iterator[None]:
    """If states are asked of what looks like a process, say so in the account or the error."""
    layout, remarks = ledger.layout, None
    if isinstance(content, Table) and not layout.process:
        if has_input_column(content, layout):
            remarks = ledger.warnings
        elif has_input_keys(content):
            remarks = ledger.notes
    if remarks is None:
        yield
        return
    advice = "these are the counts of a process, use qtpipe process, or process=True"
    remarks.append(f"if {advice}")
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}. If {advice}") from None


def _warned(dataset: DataSet, warnings: list[str]) -> DataSet:
    if parts := dataset._parts:
        account = replace(parts.account, warnings=parts.account.warnings + warnings)
        return replace(dataset, _parts=replace(parts, account=account))
    counts = dataset.counts
    return replace(
        dataset, counts=counts and counts.with_warnings(counts.account.warnings + warnings)
    )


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
    find_layout(table, ledger)
    records = apply_layout(table, ledger)
    by = splitting_columns(records)
    number = compact(*(x.codes for x in by.values())).max() + 1 if by else 1
    for labels, part in records.split(by):
        constants = {k: x.text(0) for k, x in part.others.items() if by and not x.codes.max()}
        try:
            counts, register = tally(part)
            if isinstance(counts, PhotonCounts):
                counts = _with_fitted_detectors(counts, part.ledger)
            built_in = calibration_among_records(table, labels, part.ledger)
            parts = _finished(counts, register, built_in, labels, part.ledger)
            yield from _data_sets(
                parts, DataSet(labels, None, None, name, constants), ledger, number
            )
        except InputError as error:
            if not by:
                raise
            yield DataSet(labels, None, f"{name}: {error}" if name else str(error), name)


def _with_fitted_detectors(photons: PhotonCounts, ledger: Ledger) -> Counts:
    detectors = photons.labels.detectors if photons.fit_efficiencies else None
    design, efficiencies = fit_detection(photons.model, photons.table, detectors)
    if efficiencies:
        ledger.notes.append(
            f"the efficiencies, relative to the first detectors, were fitted as {efficiencies}"
        )
        ledger.corrections.append(f"fitted relative efficiencies of {efficiencies}")
    design = design.labelled(photons.labels)
    if ledger.layout.process:
        assert isinstance(design, ProjectorDesign)
        design = PhotonProcessDesign(design, ledger.use("lossy"), photons.kept_share)
    return Counts(design, photons.table)


def _finished(
    counts: Counts | Shots,
    register: Register | None,
    built_in: Any,
    labels: dict[str, str],
    ledger: Ledger,
) -> Parts:
    readout = built_in if ledger.use("readout") is None else ledger.layout.readout
    with located("readout"):
        misread = None if readout is None else readout_for(register, readout, labels, ledger)
    settle_asides(ledger)
    ledger.qubits = register.numbers if register else []
    return Parts(counts, register, misread, joined(ledger))


def _data_sets(parts: Parts, blank: DataSet, ledger: Ledger, registers: int = 1) -> list[DataSet]:
    """The whole register, or its marginals. `blank` has their labels and their file."""
    if size := ledger.use("marginals"):
        marginals = parts.marginals(size, registers)
        return [replace(blank, labels=blank.labels | x, counts=y) for x, y in marginals]
    if isinstance(parts.source, Counts):
        return [replace(blank, counts=parts.whole())]
    error = (
        f"{parts.source.place}: the register has {len(parts.account.qubits)} qubits; the limit is "
        f"{MAX_QUBITS} for a state or a target. Choose some with --bits, fit all pairs with "
        "--marginals 2, or ask only for an --observable such as 'Z0 Z1'"
    )
    return [replace(blank, error=error, _parts=parts)]


def _from_counts(counts: Any, ledger: Ledger, name: str | None) -> Iterator[DataSet]:
    """Arrays that describe themselves. They may have a leading axis of runs."""
    if ledger.use("process") and counts.design.subject != "channel":
        raise InputError("a process needs the array 'inputs'; for a state use qtpipe estimate")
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
    parts = _finished(Counts(design, table), register, None, {}, ledger)
    if not by:
        yield from _data_sets(parts, DataSet({}, file=name), ledger)
        return
    for run in range(whole_number(len(stack), "the number of runs", 1, MAX_DATA_SETS)):
        own = replace(parts, source=Counts(design, stack[run]))
        yield from _data_sets(own, DataSet({"run": str(run)}, file=name), ledger, len(stack))
