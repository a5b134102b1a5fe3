"""The data sets of a mode's files: as a series, pooled, or as the arrays of one measurement."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from qtpipe.core.modes.measurements import Homodyne, ModeMeasurement
from qtpipe.data.account import joined
from qtpipe.data.dataset import DataSet, OtherReading, ReadMode
from qtpipe.data.loading.sources import Source, name_of
from qtpipe.data.readers.advice import as_yaml, option
from qtpipe.data.readers.assemble.leftovers import idle_options
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.modes.conventions import other_readings
from qtpipe.data.readers.modes.flattening import flattened
from qtpipe.data.readers.modes.opening import BARE, open_mode
from qtpipe.data.readers.modes.parities import parity_measurement
from qtpipe.data.readers.modes.phase_labels import with_labelled_phases
from qtpipe.data.readers.modes.records import ModeRecords, data_sets_in
from qtpipe.data.readers.modes.roles import role_of
from qtpipe.data.readers.modes.samples import sampled_measurement
from qtpipe.data.readers.modes.vacuum import FEWEST_SAMPLES, Vacuum
from qtpipe.errors import InputError, listed, located, message_of

Labelled = list[tuple[dict[str, str], ModeRecords]]


def read_modes(sources: Sequence[Source], layout: Layout, label_by_file: bool) -> list[DataSet]:
    """In a series of files, one that cannot be read costs only itself."""
    with located("--vacuum"):
        vacuum = _vacuum_in(layout, sources[0].reader)
    is_pooled = layout.pool and "file" not in layout.by
    if is_pooled or _are_named_arrays(sources) or not (label_by_file or sources[1:]):
        return _data_sets(sources, layout, vacuum)
    found = []
    for source in sources:
        labels = {"file": source.name or ""}
        try:
            own = _data_sets([source], layout, vacuum)
        except InputError as error:
            own = [DataSet({}, error=message_of(error), file=source.name)]
        found += [replace(x, labels=labels | x.labels) for x in own]
    if "file" not in layout.by and _are_a_phase_each(found):
        return _data_sets(sources, layout, vacuum)
    return found


def _are_a_phase_each(found: list[DataSet]) -> bool:
    """Then the files are nothing alone, and belong together."""
    measured = [x.mode.measured for x in found if x.mode]
    phases = [x.phases for x in measured if isinstance(x, Homodyne) and len(x.phases) == 1]
    return len(phases) == len(measured) > 1 and bool(np.ptp(phases))


def mode_layout(sources: Sequence[Source], layout: Layout) -> str:
    """The roles that were found, as YAML."""
    records = _first_records(sources if _are_named_arrays(sources) else sources[:1], layout)
    return f"columns: {as_yaml(records.names)}\n"


def holds_a_mode(source: Source) -> bool:
    """For the advice to a user who gave its file to another command."""
    with suppress(InputError):
        if source.size < 2**26 and not source.reader:
            records = _first_records([source], Layout(mode=True, pool=True))
            # A few rows under X and Y may as well be a qubit's expectation values.
            is_long = len(records.samples) >= FEWEST_SAMPLES
            return records.is_of_parity or (is_long and len(records.names.keys() - {"count"}) > 1)
    return False


def _are_named_arrays(sources: Sequence[Source]) -> bool:
    """Such as wigner.npy, x.npy and y.npy. Beside two axes, a grid may have any name."""
    roles = [role_of(_array_name(x)) for x in sources]
    return len({*roles}) == len(roles) > 1 + (None in roles)


def _array_name(source: Source) -> str:
    stem = PurePath(source.name or "").stem
    return stem if role_of(stem) else BARE


def _records_in(sources: Sequence[Source], layout: Layout) -> tuple[Labelled, Ledger]:
    ledgers = [source.ledger(layout) for source in sources]
    opened = []
    for source, ledger in zip(sources, ledgers, strict=True):
        content = source.content
        with located(source.place):
            opened.append(open_mode(content, ledger))
    if _are_named_arrays(sources):
        with located(_place_of(sources)):
            opened = [{_array_name(x): _only(y) for x, y in zip(sources, opened, strict=True)}]
    found: dict[tuple[tuple[str, str], ...], list[ModeRecords]] = {}
    for source, ledger, content in zip(sources, ledgers, opened, strict=False):
        with located(source.place if opened[1:] else _place_of(sources)):
            table = content if isinstance(content, Table) else flattened(content, ledger)
            if not source.is_reference:
                table = with_labelled_phases(table, PurePath(source.name or "").stem, ledger)
            for labels, records in data_sets_in(table, ledger):
                found.setdefault(tuple(labels.items()), []).append(records)
    claimed = {"mode", *["pool"] * len(sources[1:])}.union(*(x.claimed for x in ledgers))
    whole = Ledger(layout, claimed=claimed, **vars(joined(*ledgers)))
    return [(dict(labels), _pooled(parts)) for labels, parts in found.items()], whole


def _first_records(sources: Sequence[Source], layout: Layout) -> ModeRecords:
    labelled, _ = _records_in(sources, layout)
    return labelled[0][1]


def _only(content: Any) -> Any:
    if isinstance(content, Table) and len(content.columns) == 1:
        return content.first.spread(content.first.texts)
    if isinstance(content, Table) or [*content] != [BARE]:
        raise InputError("files that are named for their roles must each hold one array")
    return content[BARE]


def _pooled(parts: list[ModeRecords]) -> ModeRecords:
    first = parts[0]
    if other := next((x for x in parts if x.names != first.names), None):
        names = (listed([*x.names.values()]) for x in (first, other))
        raise InputError("files cannot be pooled if one has {} and another {}".format(*names))
    numbers = {role: np.concatenate([x.numbers[role] for x in parts]) for role in first.numbers}
    return ModeRecords(numbers, first.names)


def _place_of(sources: Sequence[Source]) -> str:
    more = f" and {len(sources) - 1} more" if sources[1:] else ""
    return sources[0].place + more


def _vacuum_in(layout: Layout, reader: Any) -> Vacuum | None:
    if layout.vacuum is None:
        return None
    source = Source(layout.vacuum, reader if name_of(layout.vacuum) else None, is_reference=True)
    # It may well lack columns that the data have, such as the phase.
    columns = {k: x for k, x in layout.columns.items() if k in ("quadrature", "re", "im", "alpha")}
    plain = Layout(mode=True, decimal=layout.decimal, pool=True)
    try:
        records = _first_records([source], replace(plain, columns=columns))
    except InputError:
        records = _first_records([source], plain)
    with located(source.place):
        return Vacuum.of(records)


def _data_sets(sources: Sequence[Source], layout: Layout, vacuum: Vacuum | None) -> list[DataSet]:
    labelled, ledger = _records_in(sources, layout)
    file, found = _place_of(sources) if sources[1:] else sources[0].name, []
    for labels, records in labelled:
        try:
            with located("" if labels else _place_of(sources)):
                mode = _mode_of(records, vacuum, ledger.for_a_data_set())
            found.append(DataSet(labels, file=file, mode=mode))
        except InputError as error:
            if not labels:
                raise
            found.append(DataSet(labels, error=message_of(error), file=file))
    return found


def _mode_of(records: ModeRecords, vacuum: Vacuum | None, ledger: Ledger) -> ReadMode:
    def read(own: Ledger) -> ModeMeasurement:
        if records.is_of_parity:
            return parity_measurement(records, own)
        return sampled_measurement(records, vacuum, own)

    measured = read(ledger)
    ledger.warnings += idle_options(ledger.layout, ledger.claimed)
    others = [
        OtherReading(
            option(**keys), partial(read, Ledger(replace(ledger.layout, **keys))), is_likely
        )
        for keys, is_likely in other_readings(records, ledger)
    ]
    return ReadMode(measured, joined(ledger), others, vacuum.doubt if vacuum else None)
