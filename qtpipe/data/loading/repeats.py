"""The runs of a repeated gate, and its reference, gathered into one data set.

They are read as a series, with the number of repeats as one more label.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.joining import joined_design
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.account import REMARKS, Account, Remedies, joined
from qtpipe.data.dataset import DataSet
from qtpipe.data.loading.datasets import read_together
from qtpipe.data.loading.pooling import check_qubits_agree
from qtpipe.data.loading.sources import Source, distinct_parts
from qtpipe.data.readers.apply.arranging import value_of
from qtpipe.data.readers.assemble.groups import check_stack
from qtpipe.data.readers.assemble.leftovers import idle_options
from qtpipe.data.readers.assemble.runs import REPEATS, convention_for, numbers_in
from qtpipe.data.readers.layout.checks import as_number_of_repeats
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.repeated import RepeatedCounts, RunCounts
from qtpipe.data.selection import Selection
from qtpipe.errors import InputError, listed, located, message_of, quoted

# Such a name counts columns or levels, so it means another in a file that has one fewer.
_POSITION = re.compile(r"(set|record)?\d*")
_FIGURE = re.compile(r"""('[^']*')|(?:[<=] )?\d[\d,.]*(?:e-?\d+)?""")


class _Run(NamedTuple):
    repeats: int
    dataset: DataSet  # without the label of its repeats
    is_reference: bool = False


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


def layout_of_runs(layout: Layout) -> Layout:
    """The layout that keeps the runs apart. Detection gives no role to a column under `by`."""
    is_column = isinstance(layout.repeats, str) and layout.repeats != "file"
    return replace(layout, by=[*layout.by, str(layout.repeats)]) if is_column else layout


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


def _runs(sources: list[Source], layout: Layout, repeats: int) -> list[_Run]:
    """Those that do not say how often they had the gate have these `repeats`."""
    runs = []
    for dataset in read_together(sources, replace(layout_of_runs(layout), readout=None)):
        if dataset.error and not dataset.labels:
            raise InputError(dataset.error)
        labels = dict(dataset.labels)
        own = int(labels.pop(REPEATS, repeats))
        runs.append(_Run(own, replace(dataset, labels=labels), sources[0].is_reference))
    return runs


def _main_runs(sources: list[Source], ledger: Ledger) -> list[_Run]:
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


def _reference_runs(sources: list[Source], layout: Layout) -> list[_Run]:
    """It may lack the columns of `by` and `repeats`, and a list of repeats is not about it."""
    column = layout.repeats if isinstance(layout.repeats, str) else None
    order = {k: x for k, x in layout.order.items() if k not in (column, *layout.by)}
    layout = replace(layout, repeats=column, order=order)
    named = replace(
        layout,
        by=[name for name in layout.by if not _POSITION.fullmatch(name)],
        repeats=None if _POSITION.fullmatch(column or "") else column,
    )
    attempts: list[list[_Run] | InputError] = []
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


def _place(run: _Run) -> frozenset[tuple[str, float | str]]:
    return frozenset((k.casefold(), value_of(x)) for k, x in run.dataset.labels.items())


def _described(labels: dict[str, str]) -> str:
    return ", ".join(f"{name} = {quoted(text)}" for name, text in labels.items())


def _data_set(runs: list[_Run], references: list[_Run], ledger: Ledger) -> DataSet:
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
        where = "" if len(failed) >= len(runs) else f"the run with {_times(run.repeats)}: "
        return replace(
            blank, error=("reference: " if run.is_reference else where) + (run.dataset.error or "")
        )
    try:
        if references and not own:
            raise InputError(_why_none_serves(references, first.labels))
        return replace(blank, counts=_gathered(runs + own, ledger))
    except InputError as error:
        return replace(blank, error=(f"{name}: " if name else "") + message_of(error))


def _why_none_serves(references: list[_Run], labels: dict[str, str]) -> str:
    known = {name.casefold() for name in labels}
    if extra := [x for x in references[0].dataset.labels if x.casefold() not in known]:
        return f"the reference has a data set for each {quoted(extra[0])}; it must be one run"
    return f"the reference has no run for {_described(labels)}"


def _times(repeats: int) -> str:
    return f"{repeats:,} repeat{'' if repeats == 1 else 's'}"


def _gathered(runs: list[_Run], ledger: Ledger) -> RepeatedCounts:
    parts = [x for run in runs if isinstance(x := run.dataset.counts, RunCounts)]
    numbers = np.array([run.repeats for run in runs])
    if len(repeats := np.unique(numbers)) < 2:
        raise InputError(_why_too_few(runs))
    design, places = _one_design(runs, parts, ledger)
    # The leaked shots are one more outcome, so that runs which are added up must agree in them too.
    tables = list(map(_with_leaked, parts))
    stack = np.zeros(
        (len(parts), design.settings, design.outcomes + 1), np.result_type(*tables, np.int64)
    )
    for whole, own, table in zip(stack, places, tables, strict=True):
        np.add.at(whole, own, table)
    for number in repeats.tolist():
        _check_they_agree(stack[numbers == number], number, ledger)
    sums = np.array([stack[numbers == number].sum(axis=0) for number in repeats])
    leaked = sums[..., -1] if any(x.leaked is not None for x in parts) else None
    account = _account(runs, parts, ledger)
    return RepeatedCounts(design, sums[..., :-1].copy(), account, repeats=repeats, leaked=leaked)


def _why_too_few(runs: list[_Run]) -> str:
    if not runs[0].repeats:
        return "every run has 0 repeats, so none shows the gate; add a run with 1 or more"
    return (
        f"every run has {_times(runs[0].repeats)}, which cannot tell the gate from its preparation "
        "and readout; add rows with another number, such as 0, or a run with no gate as "
        "--reference FILE. Runs in several files are joined with --pool"
    )


def _with_leaked(run: RunCounts) -> Array:
    leaked = np.zeros(len(run.table), int) if run.leaked is None else run.leaked
    return np.column_stack([run.table, leaked])


def _check_they_agree(stack: Array, repeats: int, ledger: Ledger) -> None:
    if stack.any(axis=-1).sum(axis=0).max() > 1:
        own = Ledger(ledger.layout, claimed=ledger.claimed)
        with located(place := f"with {_times(repeats)}"):
            check_stack("run", stack, own, "leave out all but one of them")
        ledger.notes += [f"{place}: " + x for x in own.notes]
        ledger.warnings += [f"{place}: " + x for x in own.warnings]


def _one_design(
    runs: list[_Run], parts: list[RunCounts], ledger: Ledger
) -> tuple[ProcessDesign, list[Array]]:
    """With the place in it of each run's settings."""
    for run, part in zip(runs, parts, strict=True):
        if part.design.qubits != parts[0].design.qubits:
            raise InputError(
                f"{_called(run)} is of a {part.design.qubits}-qubit process, and "
                f"{_called(runs[0])} of a {parts[0].design.qubits}-qubit one"
            )
    with located("the runs cannot be joined"):
        check_qubits_agree(parts, ledger)
        design, places = joined_design([part.design for part in parts])
    assert isinstance(design, ProcessDesign)
    if runs[-1].is_reference:
        _check_reference(design, runs, parts, places)
    return design, places


def _called(run: _Run) -> str:
    if run.is_reference:
        return f"the reference {run.dataset.file or ''}".strip()
    return f"the run with {_times(run.repeats)}"


def _check_reference(
    design: ProcessDesign, runs: list[_Run], parts: list[RunCounts], places: list[Array]
) -> None:
    """It must have the inputs and the settings of the counts, though not every pair of them."""
    measurement, pairs = design.measurement, design.map.pairs
    used: Array = np.zeros((2, len(design.inputs.names) * measurement.settings), bool)
    for run, part, own in zip(runs, parts, places, strict=True):
        seen = own[_with_leaked(part).any(axis=1)]
        used[int(run.is_reference), seen if pairs is None else pairs[seen]] = True
    used = used.reshape(2, -1, measurement.settings)
    settings = np.array([*map(measurement.labels.setting_name, range(measurement.settings))])
    differences = []
    for what, names, axis in (("inputs", design.inputs.names, 1), ("settings", settings, 0)):
        main, other = (np.asarray(x.any(axis=axis)) for x in used)
        for verb, differ in (("lacks", main & ~other), ("alone has", other & ~main)):
            if differ.any():
                differences.append(f"{verb} the {what} {listed(names[differ].tolist(), 4)}")
    if differences:
        raise InputError(
            f"{_called(runs[-1])} {', and '.join(differences)}; it must be prepared and measured "
            "as the counts are"
        )


def _account(runs: list[_Run], parts: list[RunCounts], ledger: Ledger) -> Account:
    accounts = [part.account for part in parts]
    own, others = (
        {
            x.sha256: None
            for run, x in zip(runs, accounts, strict=True)
            if x.sha256 and run.is_reference == side
        }
        for side in (False, True)
    )
    if own.keys() & others.keys():
        raise InputError(f"{_called(runs[-1])} is a copy of the counts; it must be another run")
    if any(account.selection for account in accounts):
        accounts = [replace(x.account, selection=x.account.selection or _all_of(x)) for x in parts]
    account = joined(*accounts, ledger)
    for key in REMARKS:
        setattr(account, key, _once_each(runs, accounts, key) + getattr(ledger, key))
    # An option is idle only if neither the counts nor the reference used it.
    idle = idle_options(ledger.layout, ledger.claimed)
    used = {*idle_options(layout_of_runs(ledger.layout), set())}
    used -= {x for x in idle if all(x in own.warnings for own in accounts)}
    if runs[-1].is_reference:
        account.notes.append(f"{_called(runs[-1])} is the run with no gate")
    return replace(
        account,
        sha256=" + ".join(own | others) or None,
        columns=account.columns | ledger.columns,
        warnings=[x for x in account.warnings if x not in used],
        remedies=Remedies(bit_order=account.remedies.bit_order),
    )


def _all_of(run: RunCounts) -> Selection:
    """Leaked shots count as kept, since they are fitted."""
    totals = _with_leaked(run).sum(axis=1, keepdims=True)
    return Selection.of_all(Counts(run.design, totals * np.eye(1, run.design.outcomes)))


def _once_each(runs: list[_Run], accounts: list[Account], key: str) -> list[str]:
    """Of remarks that differ from run to run only in their figures, the first stands for all."""
    alike = defaultdict(list)
    for run, account in zip(runs, accounts, strict=True):
        seen = Counter[str]()
        for text in getattr(account, key):
            form = _FIGURE.sub(r"\1", text) if key in ("notes", "warnings") else text
            seen[form] += 1
            alike[form, seen[form]].append((run, text))
    found = []
    for (run, text), *others in alike.values():
        if any(other != text for _, other in others):
            text = f"in {len(others) + 1} runs, such as {_called(run)}: " + text
        found.append(text)
    return list(dict.fromkeys(found))
