"""Several files as one experiment.

Tables with the same columns and apparatus become one table before anything is read from them, so
they are read just as one file is. Other parts are counted one by one, and joined by their designs.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.joining import joined_design, stacked_tables
from qtpipe.data.account import REMARKS, ReadCounts, joined
from qtpipe.data.dataset import DataSet
from qtpipe.data.loading.sources import Source, distinct_parts
from qtpipe.data.readers.apply.arranging import value_of
from qtpipe.data.readers.assemble.groups import check_stack
from qtpipe.data.readers.assemble.own_calibration import calibrations_beside
from qtpipe.data.readers.containers.reshape import stacked
from qtpipe.data.readers.containers.table import NumberColumn, Table
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.selection import Selection
from qtpipe.errors import InputError, listed, quoted


class Opened(NamedTuple):
    content: Table | Counts
    ledger: Ledger
    sources: list[Source]

    @property
    def name(self) -> str | None:
        return " + ".join(source.name or "" for source in self.sources) or None

    @property
    def place(self) -> str:
        """What an error calls the sources together. One in a row names that row's own file."""
        others = len(self.sources) - 1
        return f"{self.sources[0].name} and {others} more" if others else self.sources[0].place


def with_tables_stacked(files: list[Opened]) -> list[Opened]:
    alike = defaultdict(list)
    for number, file in enumerate(files):
        alike[_likeness(file) or number].append(file)
    return [_as_one(group) if group[1:] else group[0] for group in alike.values()]


def _likeness(file: Opened) -> str | None:
    """All that must agree for the rows of two tables to mean the same."""
    table, ledger = file.content, file.ledger
    if (
        not isinstance(table, Table)
        or "outcome" in ledger.layout.order
        or "setting" in ledger.layout.order
    ):
        return None
    beside = [content for _, _, content in calibrations_beside(ledger)]
    shape = None if table.bases is None else table.bases.shape[1]
    form = sorted(table.columns), bool(table.top), table.delimiter, table.qubit_zero, shape
    with np.printoptions(threshold=2**30, precision=17):
        return repr((form, ledger.layout, ledger.randomised, table.calibrations, beside))


def _as_one(files: list[Opened]) -> Opened:
    tables = [file.content for file in files if isinstance(file.content, Table)]
    sources, ledger = [file.sources[0] for file in files], files[0].ledger.for_a_data_set()
    names = distinct_parts([source.name or "" for source in sources])
    bases = [table.bases for table in tables if table.bases is not None]
    for table, start in zip(tables, np.cumsum([0, *map(len, bases)])[:-1], strict=False):
        own = table.columns["setting"]  # its positions in the bases, which are chained too
        table.columns["setting"] = NumberColumn(own.numbers + start, own.place)
    table = stacked(tables, "file", names, [f"{source.name}, " for source in sources])
    table.bases = np.concatenate(bases) if bases else None
    every = joined(*(file.ledger for file in files))
    for key in (*REMARKS, "sha256"):
        setattr(ledger, key, getattr(every, key))
    for file in files[1:]:
        shared = list(map(id, calibrations_beside(file.ledger)))  # the first has the same
        ledger.asides += [aside for aside in file.ledger.asides if id(aside) not in shared]
    for name in names:
        for time in re.findall(r"\d+ ?(?:m?s|sec|min)(?![a-z])", name):
            ledger.set_aside(f"the time in the name {quoted(name)}", f"time {time}")
    return Opened(table, ledger, sources)


def pooled(datasets: list[DataSet]) -> list[DataSet]:
    """One data set for each distinct set of labels, of which 5 and 5.0 are the same."""
    alike = defaultdict(list)
    for dataset in datasets:
        alike[frozenset((k, value_of(x)) for k, x in dataset.labels.items())].append(dataset)
    if len({frozenset(x.labels) for x in datasets}) > 1:
        raise InputError("these files cannot be pooled: they are not split by the same labels")
    return [next((x for x in group if x.error), None) or _sum(group) for group in alike.values()]


def check_qubits_agree(parts: Sequence[ReadCounts], ledger: Ledger) -> None:
    orders = {tuple(x.account.qubits) for x in parts if x.account.qubits}
    if len(orders) > len({frozenset(x) for x in orders}):
        raise InputError(f"they have their qubits in different orders, {listed(sorted(orders))}")
    if len(orders) > 1:
        ledger.warnings.append(f"the files name different qubits, {listed(sorted(orders))}")


def _sum(group: list[DataSet]) -> DataSet:
    if not group[1:]:
        return group[0]
    parts = [dataset.counts for dataset in group if dataset.counts]
    names = " + ".join(dataset.file or "" for dataset in group)
    ledger = Ledger(Layout(pool=True))
    try:
        if len(parts) < len(group):
            raise InputError(
                "wide registers need the same columns in each, or --bits or --marginals"
            )
        check_qubits_agree(parts, ledger)
        design, places = joined_design([part.design for part in parts])
    except InputError as error:
        raise InputError(f"{names}: these files cannot be pooled: {error}") from None
    tables = [part.table.reshape(-1, *part.table.shape[-2:]).sum(axis=0) for part in parts]
    stack = stacked_tables(design, places, tables)
    if stack.any(axis=-1).sum(axis=0).max() > 1:
        check_stack("file", stack, ledger)
    else:
        ledger.notes.append(f"the {len(stack)} files share no setting and readout, and were joined")
    readouts = [part.design.arrays().get("readout") for part in parts]
    if "readout" not in design.arrays() and any(x is not None for x in readouts):
        ledger.corrections.append(
            "the readout probabilities that each file holds, for its own settings"
        )
        if bare := [x.file for x, own in zip(group, readouts, strict=True) if own is None]:
            ledger.warnings.append(
                f"no readout error is corrected in {listed(bare)}, unlike the rest"
            )
    accounts = [part.account for part in parts]
    if any(account.selection for account in accounts):
        accounts = [
            replace(x.account, selection=x.account.selection or Selection.of_all(x)) for x in parts
        ]
    counts = ReadCounts(design, stack.sum(axis=0), joined(*accounts, ledger))
    return replace(group[0], counts=counts, file=names)
