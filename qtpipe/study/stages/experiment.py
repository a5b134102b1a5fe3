"""Simulating the counts of a cell: as the estimators assume, or with a user's simulator."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.counts import Counts, draw, is_whole, simulate
from qtpipe.core.designs.design import Design
from qtpipe.core.estimators.folds import FOLDS, deal_at_random, fold_sizes, split_into_folds
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.measurements import cell_designs
from qtpipe.study.stages.plugin_calls import blaming, call, checked, seed_global_stream

Spec = Mapping[str, Any]  # of a design, as for `cell_designs`


def shots_of_settings(cell: Cell, settings: int) -> Array:
    """A total is kept exactly. The settings that get one shot more are spread over the list."""
    if not cell.total:
        return np.full(settings, cell.shots)
    each, left = divmod(cell.shots, settings)
    return each + np.diff(np.arange(settings + 1) * left // settings)


def measure(spec: Spec, cell: Cell, rho: Array, true: Design, rng: np.random.Generator) -> Array:
    """The table of one run, with the true design of `cell_designs`."""
    shots = shots_of_settings(cell, true.settings)
    if "simulator" not in spec:
        return simulate(rho, true, shots, seed=rng).table
    plugin = spec["simulator"]["plugin"]
    seed_global_stream(int(rng.integers(2**32)))
    with blaming(plugin, f"in the cell {cell.name}"):
        result = call(plugin, "simulate", rho.copy(), true, shots, rng=rng)
        table = result.table if isinstance(result, Counts) else result
        table = Counts(true, checked(table, (true.settings, true.outcomes), float)).table
        if not is_whole(table):
            raise InputError("its counts are not whole numbers")
    return np.rint(table).astype(np.int64)


def check_runs_differ(spec: Spec, cell: Cell, tables: Array) -> None:
    """A simulator with a seed of its own would make every standard error zero."""
    # Each entry that a setting's total does not fix repeats by chance at most half the time.
    free = np.count_nonzero(tables[0]) - np.count_nonzero(tables[0].sum(axis=-1))
    if "simulator" in spec and free * (len(tables) - 1) >= 20 and (tables == tables[0]).all():
        with blaming(spec["simulator"]["plugin"], f"in the cell {cell.name}"):
            raise InputError("it gave every run the same counts; draw them from its argument rng")


def simulate_cell(
    spec: Spec, cell: Cell, rho: Array, runs: int, seed: int
) -> tuple[str, dict[str, Array]]:
    """The kind of its file of counts, and the arrays. `rho` is one state, or one for each run."""
    # Designs that differ only in their readout error, or in its modelling, share their luck.
    design = spec.get("kind") or spec.get("checksum") or "plugin"
    rng = np.random.default_rng(derive_seed(seed, cell.unswept._replace(design=design).name))
    draws = range(runs if spec.get("redraw") else 1)
    true, assumed = zip(*(cell_designs(spec, cell.qubits, seed, run) for run in draws), strict=True)
    stored = _stacked(assumed) if spec.get("redraw") else assumed[0].arrays()
    # Runs come first, so that raising their number leaves the earlier ones as they were.
    if spec.get("redraw") or "simulator" in spec:
        states = np.broadcast_to(rho, (runs, *rho.shape[-2:]))
        each = [_batches(spec, cell, x, true[run % len(true)], rng) for run, x in enumerate(states)]
        batches = np.array(each)
        check_runs_differ(spec, cell, batches.sum(axis=1))
    else:
        sizes = fold_sizes(shots_of_settings(cell, true[0].settings))
        probabilities = true[0].probabilities(rho)[..., None, :, :]
        batches = draw(probabilities, sizes, (runs, *sizes.shape), rng)
    compact = batches.swapaxes(0, 1).astype(np.min_scalar_type(max(cell.shots, batches.max())))
    return "redrawn" if spec.get("redraw") else "counts", {"batches": compact} | stored


def _batches(spec: Spec, cell: Cell, rho: Array, true: Design, rng: np.random.Generator) -> Array:
    """The folds of one run. A simulator's shots are dealt into them as a laboratory's would be."""
    if "simulator" not in spec:
        sizes = fold_sizes(shots_of_settings(cell, true.settings))
        return draw(true.probabilities(rho), sizes, sizes.shape, rng)
    counts = Counts(true, measure(spec, cell, rho, true, rng))
    return (split_into_folds if counts.shots.min() >= FOLDS else deal_at_random)(counts, rng)


def _stacked(designs: tuple[Design, ...]) -> dict[str, Array]:
    arrays = [design.arrays() for design in designs]
    shapes = [{name: np.shape(x) for name, x in own.items()} for own in arrays]
    for run, shape in enumerate(shapes):
        if shape != shapes[0]:
            raise InputError(
                f"a redrawn design must keep its kind and size, but run 0 has {designs[0]!r} and "
                f"run {run} has {designs[run]!r}"
            )
    return {name: np.array([own[name] for own in arrays]) for name in arrays[0]}
