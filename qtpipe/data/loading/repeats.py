"""The runs of a repeated gate, and its reference: reading them, and matching them up.

They are read as a series, with the number of repeats as one more label.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qtpipe.data.dataset import DataSet
from qtpipe.data.loading.datasets import read_together
from qtpipe.data.loading.gathering import GateRun, gathered, layout_of_runs, repeats_text
from qtpipe.data.loading.sources import Source, distinct_parts
from qtpipe.data.readers.apply.arranging import value_of
from qtpipe.data.readers.assemble.runs import REPEATS, convention_for, numbers_in
from qtpipe.data.readers.layout.checks import as_number_of_repeats
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.errors import InputError, listed, located, message_of, quoted

# Such a name counts columns or levels, so it means another in a file that has one fewer.
_POSITION = re.compile(r"(set|record)?\d*")


def read_gathered(
    sources: list[Source], layout: Layout, reference: Sequence[Source] = ()
) -> list[DataSet]:
    """As `read_together`, but the runs of one gate come back as one data set."""
    if not layout.is_repeated:
        return read_together(sources, layout)
    try:
        _check_sources(sources, layout, reference)
        ledger = Ledger(layout, claimed={"repeats", "reference", "readout"})
        runs = _main_runs(sources, ledger)
        references = _reference_runs(list(reference), layout) if reference else []
        if len({frozenset(run.dataset.labels) for run in runs}) > 1:
            raise InputError("these files cannot be pooled: they are not split by the same labels")
    except InputError as error:
        return [DataSet({}, error=message_of(error), file=sources[0].name)]
    if layout.readout is not None:
        ledger.warnings.append("--readout was not applied, as the readout is fitted with the gate")
    gates = defaultdict(list)
    for run in runs:
        gates[_place(run)].append(run)
    if unused := [x for x in references if not any(_place(x) <= place for place in gates)]:
        ledger.unused.append(f"the reference's runs for {_described(unused[0].dataset.labels)}")
    return [_data_set(own, references, ledger.for_a_data_set()) for own in gates.values()]


def with_own_repeats(sources: list[Source], layout: Layout) -> Layout:
    """Runs that were gathered once stay so when they are read again."""
    if not isinstance(counts := sources[0].given, RepeatedCounts):
        return layout
    if counts.leaked is not None and (
        layout.bits or layout.postselect or layout.bit_order != "big"
    ):
        raise InputError("these counts no longer say which qubit leaked; read their file again")
    return replace(layout, repeats=layout.repeats or counts.repeats.tolist())


def _check_sources(sources: list[Source], layout: Layout, reference: Sequence[Source]) -> None:
    if isinstance(layout.repeats, str) and layout.repeats.casefold() in map(
        str.casefold, layout.by
    ):
        raise InputError(f"{quoted(layout.repeats)} is given to both --by and --repeats")
    for other in reference:
        if isinstance(other.given, RepeatedCounts):
            raise InputError("reference: it holds runs with a gate, and must be one with none")
        if any(_are_one(source, other) for source in sources):
            raise InputError(
                f"reference: {other.name or 'it'} is also given as the counts; it must be another "
                "run, with no gate"
            )


def _are_one(source: Source, other: Source) -> bool:
    if not (source.name and other.name):
        return source.given is other.given
    return Path(source.given).resolve() == Path(other.given).resolve()


def _runs(sources: list[Source], layout: Layout, repeats: int) -> list[GateRun]:
    """Those that do not say how often they had the gate have these `repeats`."""
    runs = []
    for dataset in read_together(sources, replace(layout_of_runs(layout), readout=None)):
        if dataset.error and not dataset.labels:
            raise InputError(dataset.error)
        labels = dict(dataset.labels)
        own = int(labels.pop(REPEATS, repeats))
        runs.append(GateRun(own, replace(dataset, labels=labels), sources[0].is_reference))
    return runs


def _main_runs(sources: list[Source], ledger: Ledger) -> list[GateRun]:
    layout = ledger.layout
    if layout.repeats != "file":
        return _runs(sources, layout, 1)
    if not all(source.name for source in sources):
        raise InputError("repeats: the counts come from no file, whose name could have the number")
    names = distinct_parts([source.name or "" for source in sources])
    numbers, runs = numbers_in(names), []
    ledger.conventions.append(convention_for(dict(zip(names, numbers, strict=True))))
    ledger.columns["file"] = "repeats"
    for source, number in zip(sources, numbers, strict=True):
        with located(source.place):
            repeats = as_number_of_repeats(number)
        runs += _runs([source], layout, repeats)
    return runs


def _reference_runs(sources: list[Source], layout: Layout) -> list[GateRun]:
    """It may lack the columns of `by` and `repeats`, and a list of repeats is not about it."""
    column = layout.repeats if isinstance(layout.repeats, str) else None
    order = {k: x for k, x in layout.order.items() if k not in (column, *layout.by)}
    layout = replace(layout, repeats=column, order=order)
    named = replace(
        layout,
        by=[name for name in layout.by if not _POSITION.fullmatch(name)],
        repeats=None if _POSITION.fullmatch(column or "") else column,
    )
    attempts: list[list[GateRun] | InputError] = []
    for own in [layout] if (named.by, named.repeats) == (layout.by, column) else [layout, named]:
        try:
            attempts.append(runs := _runs(sources, own, 0))
            if not any(run.dataset.error for run in runs):
                break
        except InputError as error:
            attempts.append(error)
    else:
        del attempts[1:]
    with located("reference"):
        if isinstance(found := attempts[-1], InputError):
            raise found
        if numbers := sorted({run.repeats for run in found} - {0}):
            raise InputError(f"it holds runs with {listed(numbers)} repeats, and must have no gate")
    return found


def _place(run: GateRun) -> frozenset[tuple[str, float | str]]:
    return frozenset((k.casefold(), value_of(x)) for k, x in run.dataset.labels.items())


def _described(labels: dict[str, str]) -> str:
    return ", ".join(f"{name} = {quoted(text)}" for name, text in labels.items())


def _data_set(runs: list[GateRun], references: list[GateRun], ledger: Ledger) -> DataSet:
    first = runs[0].dataset
    name = " + ".join(dict.fromkeys(run.dataset.file or "" for run in runs)) or None
    constants = {
        key: text
        for key, text in first._constants.items()
        if all(run.dataset._constants.get(key) == text for run in runs)
    }
    blank = DataSet(first.labels, None, None, name, constants)
    own = [x for x in references if _place(x) <= _place(runs[0])]
    if failed := [run for run in runs + own if run.dataset.error]:
        run = failed[0]
        where = "" if len(failed) >= len(runs) else f"the run with {repeats_text(run.repeats)}: "
        return replace(
            blank, error=("reference: " if run.is_reference else where) + (run.dataset.error or "")
        )
    try:
        if references and not own:
            raise InputError(_why_none_serves(references, first.labels))
        return replace(blank, counts=gathered(runs + own, ledger))
    except InputError as error:
        return replace(blank, error=(f"{name}: " if name else "") + message_of(error))


def _why_none_serves(references: list[GateRun], labels: dict[str, str]) -> str:
    known = {name.casefold() for name in labels}
    if extra := [x for x in references[0].dataset.labels if x.casefold() not in known]:
        return f"the reference has a data set for each {quoted(extra[0])}; it must be one run"
    return f"the reference has no run for {_described(labels)}"
