"""A cell's runs, in the groups that share a design: all at once, or if it is redrawn, one each."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.storage import hdf5
from qtpipe.data.storage.counts import counts_from_arrays
from qtpipe.data.storage.hdf5 import reason_in
from qtpipe.errors import Declined


class RunGroup(NamedTuple):
    counts: Counts
    batches: Array
    runs: slice  # among those of the cell
    tag: str  # what sets its seeds apart from those of the other groups


def run_groups(path: str) -> Iterator[RunGroup]:
    record = hdf5.read(path, "counts", "redrawn", "declined")
    if record.kind == "declined":
        raise Declined(reason_in(record))
    batches = record["batches"]
    if record.kind == "counts":
        yield RunGroup(counts_from_arrays(record.arrays), batches, slice(0, batches.shape[1]), "")
        return
    for run in range(batches.shape[1]):
        own = {name: x[run] for name, x in record.arrays.items() if name != "batches"}
        own["batches"] = batches[:, run : run + 1]
        yield RunGroup(counts_from_arrays(own), own["batches"], slice(run, run + 1), f"/{run}")


def over_runs(path: str, work: Callable[[RunGroup], dict[str, Array]]) -> dict[str, Array]:
    """The arrays that `work` gives for each group of this file of counts, joined along the runs."""
    parts = []
    for group in run_groups(path):
        # A worker may remember this from an earlier job, so it is in no estimator's time.
        _ = group.counts.design.unmeasured
        parts.append(work(group))
    return joined_runs(parts)


def joined_runs(parts: Sequence[dict[str, Array]]) -> dict[str, Array]:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
