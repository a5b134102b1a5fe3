"""Adding up the data sets of several files."""

from collections import defaultdict

import numpy as np

from qtpipe.designs.design import same_design
from qtpipe.designs.pauli import PauliDesign
from qtpipe.errors import InputError
from qtpipe.loading.datasets import DataSet
from qtpipe.readers.account import ReadCounts, joined
from qtpipe.readers.assemble.groups import check_stack
from qtpipe.readers.layout.keys import Layout
from qtpipe.readers.ledger import Ledger


def pooled(datasets: list[DataSet]) -> list[DataSet]:
    """One data set for each distinct set of labels."""
    alike = defaultdict(list)
    for dataset in datasets:
        alike[tuple(dataset.labels.items())].append(dataset)
    return [next((x for x in group if x.error), None) or _sum(group) for group in alike.values()]


def _sum(group: list[DataSet]) -> DataSet:
    parts = [dataset.counts for dataset in group if dataset.counts]
    design, names = parts[0].design, " + ".join(dataset.file or "" for dataset in group)
    tables = [part.table.reshape(-1, *part.table.shape[-2:]).sum(axis=0) for part in parts]
    if not all(same_design(design, part.design) for part in parts):
        paulis = [x.design for x in parts if isinstance(x.design, PauliDesign)]
        if len(paulis) < len(parts) or len({x.qubits for x in paulis}) > 1:
            cause = "differ in their settings, exposures or corrections"
            raise InputError(f"{names}: these files {cause}; to pool them, put their rows in one")
        indices = [x.indices for x in paulis]
        union = np.unique(np.concatenate(indices))
        wide = np.zeros((len(parts), len(union), design.outcomes), np.result_type(*tables))
        for padded, own, table in zip(wide, indices, tables, strict=True):
            padded[np.searchsorted(union, own)] = table
        merged = PauliDesign(design.qubits or 0, union, paulis[0].map.readout)
        if design.calibration and design.calibration.redraw:
            raise InputError(f"{names}: with calibration counts, pooled files need equal settings")
        design, tables = merged.calibrated(design.calibration), list(wide)
    stack = np.array(tables)
    ledger = Ledger(Layout(pool=True))
    check_stack("file", stack, ledger, "without --pool, each is fitted")
    counts = ReadCounts(design, stack.sum(axis=0), joined(*(x.account for x in parts), ledger))
    return DataSet(group[0].labels, counts, file=names)
