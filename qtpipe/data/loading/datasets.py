"""The data sets of a source: the stages in order, and the account of each."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_DATA_SETS
from qtpipe.core.counts import Counts, as_integers, is_whole
from qtpipe.core.designs.expectations import ExpectationDesign
from qtpipe.core.designs.process import PhotonProcessDesign, ProcessDesign
from qtpipe.core.designs.projectors import ProjectorDesign
from qtpipe.core.designs.spaces import CHOI_STATES
from qtpipe.core.estimators.detectors import fit_detection
from qtpipe.core.numerics.codes import compact
from qtpipe.core.shots import Shots
from qtpipe.data.account import joined
from qtpipe.data.dataset import DataSet, ReadShots
from qtpipe.data.loading.marginals import behind_readout, marginal_of, marginals
from qtpipe.data.loading.pooling import Opened, pooled, with_tables_stacked
from qtpipe.data.loading.sources import Source
from qtpipe.data.readers.advice import Advice, question
from qtpipe.data.readers.apply.amounts import scale_frequencies
from qtpipe.data.readers.apply.arranging import apply_layout
from qtpipe.data.readers.assemble.groups import check_stack
from qtpipe.data.readers.assemble.leftovers import (
    check_bits_were_chosen,
    idle_options,
    settle_asides,
)
from qtpipe.data.readers.assemble.own_calibration import leave_calibration_out, own_calibration
from qtpipe.data.readers.assemble.photons import PhotonCounts
from qtpipe.data.readers.assemble.readout import readout_for
from qtpipe.data.readers.assemble.register import Register
from qtpipe.data.readers.assemble.runs import REPEATS, not_for_repeats, repeats_of_a_stack
from qtpipe.data.readers.assemble.series import splitting_columns
from qtpipe.data.readers.assemble.tally import tally
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.detect.inputs import has_input_column, has_input_keys
from qtpipe.data.readers.detect.sources import find_layout
from qtpipe.data.readers.detect.tidying import tidied
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.repeated import RepeatedCounts, RunCounts
from qtpipe.errors import InputError, located, message_of, quoted, whole_number


def read_together(sources: list[Source], layout: Layout) -> list[DataSet]:
    """The data sets of these sources, pooled if there are several. Advice is not yet tried.

    A fault of the whole, or of the only data set, comes back as a data set with no labels.
    """

    def read(join: Callable[[list[Opened]], list[Opened]]) -> list[DataSet]:
        try:
            with _without_collection():
                return _read(join([Opened(*x.opened(layout), [x]) for x in sources]), layout)
        except InputError as error:
            return [DataSet({}, error=message_of(error), file=sources[0].name)]

    found = read(with_tables_stacked)
    if sources[1:] and layout.pool and any(dataset.error for dataset in found):
        # Files that are sound alone may differ in notation, as in that of their outcomes.
        apart = read(list)
        return found if any(dataset.error for dataset in apart) else apart
    return found


def _read(parts: list[Opened], given: Layout) -> list[DataSet]:
    found: list[DataSet] = []
    claimed = {"pool"} if parts[1:] or parts[0].sources[1:] else set()
    for part in parts:
        content, ledger = part.content, part.ledger
        with located(part.place):
            if isinstance(content, Counts):
                own = list(_from_counts(content, ledger, part.name))
            else:
                content = tidied(content, ledger)
                with _pointing_to_processes(content, ledger):
                    own = list(_from_table(content, ledger, part.name))
            if not all(dataset.error for dataset in own):
                check_bits_were_chosen(given, ledger.claimed)
        found, claimed = found + own, claimed | ledger.claimed
    # An option is idle only if no data set used it, so this waits until all are read.
    idle = idle_options(given, claimed)
    # The runs of a gate are added up as they are gathered, with their leaked shots.
    found = pooled(found) if parts[1:] and not given.is_repeated else found
    return [
        x._with_warnings(x._account.warnings + idle) if idle and x._account else x for x in found
    ]


@contextmanager
def _pointing_to_processes(content: Table, ledger: Ledger) -> Iterator[None]:
    """If states are asked of what looks like a process, say so in the account or the error."""
    layout, remarks = ledger.layout, None
    if not layout.process and not ledger.purpose:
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
        message = message_of(error)
        if not isinstance(message, Advice):
            raise InputError(f"{error}. If {advice}") from None
        cause = f"{message.cause}. If {advice}"
        raise question(cause, *message.offers, otherwise=message.otherwise) from None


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


def _from_table(table: Table, ledger: Ledger, name: str | None) -> Iterator[DataSet]:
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
            blank = DataSet(labels, None, None, name, constants)
            yield from _data_sets(counts, register, table, blank, part.ledger, number)
        except InputError as error:
            if not by:
                raise
            yield DataSet(labels, None, (f"{name}: " if name else "") + message_of(error), name)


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


def _data_sets(
    data: Counts | Shots,
    register: Register | None,
    table: Table | None,
    blank: DataSet,
    ledger: Ledger,
    registers: int = 1,
) -> list[DataSet]:
    """The whole register, or its marginals. `blank` has their labels and their file."""
    if ledger.layout.is_repeated:
        return [replace(blank, counts=_as_a_run(data, register, table, ledger))]
    # Counts that are not whole may have been corrected already.
    is_raw = register and (
        isinstance(data, Shots) or is_whole(data.table) or (table and table.calibrations)
    )
    own = own_calibration(table, blank.labels, ledger) if is_raw else None
    readout = ledger.use("readout") if own is None else own
    with located("readout"):
        misread = None if readout is None else readout_for(register, readout, blank.labels, ledger)
    settle_asides(ledger)
    ledger.qubits = register.numbers if register else []
    reading = misread, joined(ledger)
    if size := ledger.use("marginals"):
        parts = marginals(data, size, registers, register, *reading)
        return [replace(blank, labels=blank.labels | x, counts=y) for x, y in parts]
    if isinstance(data, Counts):
        return [
            replace(
                blank, counts=behind_readout(data, register.chosen if register else [], *reading)
            )
        ]
    assert register and table
    marginal = partial(marginal_of, data, register, *reading)
    return [replace(blank, shots=ReadShots(data, marginal, reading[1], table.first.place(0)))]


def _as_a_run(
    data: Counts | Shots, register: Register | None, table: Table | None, ledger: Ledger
) -> RunCounts:
    if not isinstance(data, Counts) or not isinstance(data.design, ProcessDesign):
        raise not_for_repeats("are of single projectors", ledger)
    if isinstance(data.design.measurement, ExpectationDesign):
        raise not_for_repeats("are expectation values", ledger)
    design = leave_calibration_out(table, data.design, ledger)
    settle_asides(ledger)
    ledger.qubits = register.numbers if register else []
    leaked = data.leaked if isinstance(data, RunCounts) else None
    return RunCounts(design, data.table, joined(ledger), leaked=leaked)


def _from_counts(counts: Any, ledger: Ledger, name: str | None) -> Iterator[DataSet]:
    """Arrays that describe themselves. They may have a leading axis of runs."""
    if ledger.use("process") and counts.design.space is not CHOI_STATES:
        raise InputError("a process needs the array 'inputs'; for a state use qtpipe estimate")
    shots = ledger.use("shots")
    table = as_integers(scale_frequencies(counts.table, counts.shots[..., None], shots))
    stack, design = table.reshape(-1, *table.shape[-2:]), counts.design
    bits = [*range(design.outcomes.bit_length() - 1)]
    has_bits = design.outcomes == 2 ** len(bits) > 1 and design.frame.is_identity
    register = Register(bits, bits) if has_bits else None
    by = [name for name in ledger.use("by") if name != ledger.layout.repeats]
    by = [name for name in by if name == "run" and stack[1:].size] if ledger.is_reference else by
    if numbers := repeats_of_a_stack(len(stack), by, ledger):
        leaked = counts.leaked if isinstance(counts, RepeatedCounts) else None
        for run, number in enumerate(numbers):
            part = RunCounts(design, stack[run], leaked=None if leaked is None else leaked[run])
            blank = DataSet({REPEATS: str(number)}, file=name)
            yield from _data_sets(part, register, None, blank, ledger.for_a_data_set())
        return
    if by not in ([], ["run"]):
        raise InputError(f"there is no column {quoted(by[0])}; runs are split with --by run")
    if not by and len(stack) > 1 and ledger.use("pool"):
        check_stack("run", stack, ledger)
    if not by and ledger.layout.pool:
        table = stack.sum(axis=0, dtype=np.result_type(stack, np.int64))
    elif ledger.layout.is_repeated:
        table = stack[0]
    if not by:
        yield from _data_sets(Counts(design, table), register, None, DataSet({}, file=name), ledger)
        return
    for run in range(whole_number(len(stack), "the number of runs", 1, MAX_DATA_SETS)):
        own, blank = Counts(design, stack[run]), DataSet({"run": str(run)}, file=name)
        yield from _data_sets(own, register, None, blank, ledger.for_a_data_set(), len(stack))
