"""Thresholds for all the runs of a cell and for several losses at once."""

from collections.abc import Sequence
from importlib import import_module

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.thresholding import cross_validate, match_reference
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.losses import LOSSES


def select_thresholds(
    method: str, counts: Counts, batches: Array, losses: Sequence[str], ml: Array | None
) -> dict[str, Array]:
    """`batches` are the folds. The losses that need states are matched to the estimates `ml`."""
    counts.design.require_complete(method)
    start, options = import_module(ESTIMATORS[method].module_path).start, Options()
    norms = [name for name in losses if not LOSSES[name].needs_states]
    others = [name for name in losses if name not in norms]
    chosen = []
    for part in counts.design.map.stacks(len(counts.table)):
        data = Counts(counts.design, counts.table[part])
        thresholds = cross_validate(start, data, batches[:, part], norms, options)
        if ml is not None:
            thresholds |= match_reference(start(data, options).rho, data, ml[part], others)
        chosen.append(thresholds)
    return {name: np.concatenate([part[name] for part in chosen]) for name in chosen[0]}
