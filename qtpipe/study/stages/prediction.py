"""The Cramér-Rao bound of a cell, whose state and design may differ from run to run."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.storage.hdf5 import stored_reason
from qtpipe.study.stages.bound import BOUNDED_LOSSES, WHY_NO_BURES, cramer_rao
from qtpipe.study.stages.run_groups import RunGroup

# Above four qubits a bound is costly, and varies little from one random draw to the next.
_LARGEST_FOR_ALL_RUNS = 16
_DRAWS = 10


def cell_bounds(groups: Iterable[RunGroup], rho: Array, seed: int) -> dict[str, Array]:
    """For each loss that has one: a number, or one for each draw of the state and the design."""
    most = None if rho.shape[-1] <= _LARGEST_FOR_ALL_RUNS else _DRAWS
    bounds = [
        cramer_rao(state, counts.design, counts.shots[0], seed + index)
        for index, (state, counts) in enumerate(islice(_draws(groups, rho), most))
    ]
    common = [loss for loss in BOUNDED_LOSSES if all(loss in x for x in bounds)]
    found = {loss: np.squeeze([x[loss] for x in bounds]) for loss in common}
    return found if "bures" in found else found | {"reason": stored_reason(WHY_NO_BURES)}


def _draws(groups: Iterable[RunGroup], rho: Array) -> Iterator[tuple[Array, Counts]]:
    for group in groups:
        for state in rho[group.runs] if rho.ndim == 3 else [rho]:
            yield state, group.counts
