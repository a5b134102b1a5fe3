"""Adding up the data sets of several files."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from qtpipe.designs.design import Design, same_design
from qtpipe.designs.pauli import PauliDesign
from qtpipe.designs.preparations import InputStates
from qtpipe.designs.process import ProcessDesign
from qtpipe.errors import InputError, located
from qtpipe.loading.datasets import DataSet
from qtpipe.numerics.linalg import Array
from qtpipe.readers.account import ReadCounts, joined
from qtpipe.readers.assemble.groups import check_stack
from qtpipe.readers.assemble.leftovers import IDLE
from qtpipe.readers.layout.keys import Layout
from qtpipe.readers.ledger import Ledger
from qtpipe.readers.selection import Selection


def pooled(datasets: list[DataSet]) -> list[DataSet]:
    """One data set for each distinct set of labels."""
    if any(dataset._parts for dataset in datasets):
        raise InputError(
            "to pool wide registers, give --marginals or --bits, or make them one file"
        )
    alike = defaultdict(list)
    for dataset in datasets:
        alike[tuple(dataset.labels.items())].append(dataset)
    return [next((x for x in group if x.error), None) or _sum(group) for group in alike.values()]


def _sum(group: list[DataSet]) -> DataSet:
    parts = [dataset.counts for dataset in group if dataset.counts]
    design, names = parts[0].design, " + ".join(dataset.file or "" for dataset in group)
    tables = [part.table.reshape(-1, *part.table.shape[-2:]).sum(axis=0) for part in parts]
    if not all(same_design(design, part.design) for part in parts):
        with located(names):
            design, places = _union([part.design for part in parts])
        wide = np.zeros((len(parts), design.settings, design.outcomes), np.result_type(*tables))
        for padded, own, table in zip(wide, places, tables, strict=True):
            padded[own] = table
        tables = list(wide)
    stack = np.array(tables)
    ledger = Ledger(Layout(pool=True))
    if len(stack) == 1 or stack.any(axis=-1).sum(axis=0).max() > 1:
        check_stack("file", stack, ledger, "without --pool, each is fitted")
    else:
        ledger.notes.append(f"the {len(stack)} files share no setting, and were joined")
    accounts = [part.account for part in parts]
    if any(account.selection for account in accounts):
        accounts = [
            replace(x.account, selection=x.account.selection or Selection.of_all(x)) for x in parts
        ]
    account = joined(*accounts, ledger)
    # An option that one file used is not idle.
    account.warnings = [
        text
        for text in account.warnings
        if not text.endswith(IDLE) or all(text in x.warnings for x in accounts)
    ]
    counts = ReadCounts(design, stack.sum(axis=0), account)
    return DataSet(group[0].labels, counts, file=names)


def _union(designs: list[Design]) -> tuple[Design, list[Array]]:
    """A design with the settings or inputs of all, and where each one's settings are in it."""
    first = designs[0]
    merged: Design | None = None
    paulis = [x for x in designs if isinstance(x, PauliDesign) and x.qubits == first.qubits]
    processes = [x for x in designs if isinstance(x, ProcessDesign)]
    if len(paulis) == len(designs):
        union = np.unique(np.concatenate([x.indices for x in paulis]))
        merged = PauliDesign(first.qubits or 0, union, paulis[0].map.readout)
        places = [np.searchsorted(union, x.indices) for x in paulis]
    elif len(processes) == len(designs):
        merged, places = _with_all_inputs(processes)
    if merged is None:
        cause = "differ in their settings, exposures or corrections"
        raise InputError(f"these files {cause}; to pool them, put their rows in one")
    if first.calibration and first.calibration.redraw:
        raise InputError("with calibration counts, pooled files need equal settings")
    return merged.calibrated(first.calibration), places


def _with_all_inputs(designs: list[ProcessDesign]) -> tuple[Design, list[Array]]:
    """All the files were read with one layout, so an input's name means the same in each."""
    measurement, *others = (x.measurement for x in designs)
    settings = [np.arange(measurement.settings)] * len(designs)
    if not all(same_design(measurement, x) for x in others):
        measurement, settings = _union([measurement, *others])
    names, states = (np.concatenate(x) for x in zip(*(x.inputs for x in designs), strict=True))
    union, first = np.unique(names, return_index=True)
    rows = np.arange(len(union) * measurement.settings).reshape(len(union), -1)
    inputs = (np.searchsorted(union, x.inputs.names) for x in designs)
    places = [rows[np.ix_(*own)].ravel() for own in zip(inputs, settings, strict=True)]
    return ProcessDesign(InputStates(union, states[first]), measurement), places
