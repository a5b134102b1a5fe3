"""The runs of one gate, joined into its counts: one design, one table for each, one account."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.joining import joined_design, stacked_tables
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.account import REMARKS, Account, Remedies, joined
from qtpipe.data.dataset import DataSet
from qtpipe.data.loading.pooling import check_qubits_agree
from qtpipe.data.readers.assemble.groups import check_stack
from qtpipe.data.readers.assemble.leftovers import idle_options
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.repeated import RepeatedCounts, RunCounts
from qtpipe.data.selection import Selection
from qtpipe.errors import InputError, listed, located

_FIGURE = re.compile(r"""('[^']*')|(?:[<=] )?\d[\d,.]*(?:e-?\d+)?""")


class GateRun(NamedTuple):
    repeats: int
    dataset: DataSet  # without the label of its repeats
    is_reference: bool = False


def layout_of_runs(layout: Layout) -> Layout:
    """The layout that keeps the runs apart. Detection gives no role to a column under `by`."""
    is_column = isinstance(layout.repeats, str) and layout.repeats != "file"
    return replace(layout, by=[*layout.by, str(layout.repeats)]) if is_column else layout


def repeats_text(repeats: int) -> str:
    return f"{repeats:,} repeat{'' if repeats == 1 else 's'}"


def gathered(runs: list[GateRun], ledger: Ledger) -> RepeatedCounts:
    parts = [x for run in runs if isinstance(x := run.dataset.counts, RunCounts)]
    numbers = np.array([run.repeats for run in runs])
    if len(repeats := np.unique(numbers)) < 2:
        raise InputError(_why_too_few(runs))
    design, places = _one_design(runs, parts, ledger)
    # The leaked shots are one more outcome, so that runs which are added up must agree in them too.
    stack = stacked_tables(design, places, list(map(_with_leaked, parts)))
    for number in repeats.tolist():
        _check_they_agree(stack[numbers == number], number, ledger)
    sums = np.array([stack[numbers == number].sum(axis=0) for number in repeats])
    leaked = sums[..., -1] if any(x.leaked is not None for x in parts) else None
    account = _account(runs, parts, ledger)
    return RepeatedCounts(design, sums[..., :-1].copy(), account, repeats=repeats, leaked=leaked)


def _why_too_few(runs: list[GateRun]) -> str:
    if not runs[0].repeats:
        return "every run has 0 repeats, so none shows the gate; add a run with 1 or more"
    return (
        f"every run has {repeats_text(runs[0].repeats)}, which cannot tell the gate from its "
        "preparation and readout; add rows with another number, such as 0, or a run with no gate "
        "as --reference FILE. Runs in several files are joined with --pool"
    )


def _with_leaked(run: RunCounts) -> Array:
    leaked = np.zeros(len(run.table), int) if run.leaked is None else run.leaked
    return np.column_stack([run.table, leaked])


def _check_they_agree(stack: Array, repeats: int, ledger: Ledger) -> None:
    if stack.any(axis=-1).sum(axis=0).max() > 1:
        own = Ledger(ledger.layout, claimed=ledger.claimed)
        with located(place := f"with {repeats_text(repeats)}"):
            check_stack("run", stack, own, "leave out all but one of them")
        ledger.notes += [f"{place}: " + x for x in own.notes]
        ledger.warnings += [f"{place}: " + x for x in own.warnings]


def _one_design(
    runs: list[GateRun], parts: list[RunCounts], ledger: Ledger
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


def _called(run: GateRun) -> str:
    if run.is_reference:
        return f"the reference {run.dataset.file or ''}".strip()
    return f"the run with {repeats_text(run.repeats)}"


def _check_reference(
    design: ProcessDesign, runs: list[GateRun], parts: list[RunCounts], places: list[Array]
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


def _account(runs: list[GateRun], parts: list[RunCounts], ledger: Ledger) -> Account:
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


def _once_each(runs: list[GateRun], accounts: list[Account], key: str) -> list[str]:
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
