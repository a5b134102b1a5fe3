"""Thresholds for all the runs of a cell and for several losses at once."""

from collections.abc import Iterator, Sequence
from importlib import import_module

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.thresholding import Start, cross_validate, match_reference
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.losses import LOSSES
from qtpipe.study.stages.run_groups import joined_runs


def cross_validated(
    method: str, counts: Counts, batches: Array, losses: Sequence[str]
) -> dict[str, Array]:
    """For those of the `losses` that are norms. `batches` are the folds."""
    counts.design.require_complete(method)
    norms = [name for name in losses if not LOSSES[name].needs_states]
    return joined_runs(
        [
            cross_validate(_start(method), data, batches[:, part], norms, Options())
            for part, data in _stacks(counts)
        ]
    )


def matched_to_ml(
    method: str, counts: Counts, ml: Array, losses: Sequence[str]
) -> dict[str, Array]:
    """For those of the `losses` that need states."""
    others = [name for name in losses if LOSSES[name].needs_states]
    return joined_runs(
        [
            match_reference(_start(method)(data, Options()).rho, data, ml[part], others)
            for part, data in _stacks(counts)
        ]
    )


def _start(method: str) -> Start:
    return import_module(ESTIMATORS[method].module_path).start


def _stacks(counts: Counts) -> Iterator[tuple[slice, Counts]]:
    for part in counts.design.map.stacks(len(counts.table)):
        yield part, Counts(counts.design, counts.table[part])
