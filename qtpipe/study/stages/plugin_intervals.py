"""Asking a user's estimator for its own intervals, and checking them."""

import inspect
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from qtpipe.analysis.error_bars.statistics import Intervals, Statistics
from qtpipe.analysis.request import CONFIDENCE
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import Declined, InputError, located, quoted
from qtpipe.study.stages.plugin_calls import Plugin, call, module_of, seed_global_stream
from qtpipe.study.stages.plugins import FORM_OF_INTERVALS

# A plug-in may give one that a cell does not have, such as the concurrence of three qubits.
_NAMES = (
    *("fidelity", "mixed_fidelity", "purity", "entropy", "concurrence", "negativity"),
    *("spectrum", "real", "imag", "transfer", "unitarity"),
)


def has_intervals(plugin: Plugin) -> bool:
    return callable(getattr(module_of(plugin), "intervals", None))


def intervals_with_plugin(
    plugin: Plugin, counts: Counts, statistics: Sequence[Statistics], confidence: float, seed: int
) -> list[Intervals]:
    """The intervals of each run. Each has its `statistics`, as a redrawn state has new targets."""
    _check_level(plugin, confidence)
    seed_global_stream(seed)
    d, runs = counts.design.dimension, len(statistics)
    targets = {x: np.array([own.targets[x] for own in statistics]) for x in statistics[0].targets}
    quantities = partial(_quantities, statistics, d)
    offered = {"quantities": quantities, "targets": targets, "confidence": confidence, "seed": seed}
    result = call(plugin, "intervals", counts, **offered)
    shapes = {name: (2, runs, *x.shape) for name, x in statistics[0].values(np.eye(d) / d).items()}
    keys = ", ".join(shapes)
    if not isinstance(result, Mapping):
        kind = type(result).__name__
        raise InputError(
            f"its intervals are a {kind}, but {FORM_OF_INTERVALS}. The keys are {keys}"
        )
    if unknown := [name for name in result if name not in _NAMES]:
        raise InputError(f"intervals has the key {quoted(unknown[0])}; use {keys}")
    if not result.keys() & shapes.keys():
        raise Declined(f"it has no interval for any of {keys}")
    found = {}
    for name in (x for x in shapes if x in result):
        with located(f"its intervals for {name}"):
            found[name] = _checked(result[name], shapes[name])
    return [{name: x[:, run] for name, x in found.items()} for run in range(runs)]


def _check_level(plugin: Plugin, confidence: float) -> None:
    """Tables and reports state one level for all their intervals."""
    if "confidence" in plugin.get("params", {}):
        raise InputError("confidence is passed by qtpipe, and cannot be one of its params")
    is_told = "confidence" in inspect.signature(module_of(plugin).intervals).parameters
    if not is_told and confidence != CONFIDENCE.default:
        raise InputError(f"for the level {confidence}, intervals must take an argument confidence")


def _quantities(statistics: Sequence[Statistics], d: int, matrices: Any) -> dict[str, Array]:
    """Of matrices (..., runs, d, d). Each has the shape (..., runs), and then any of its own."""
    rho, runs = np.asarray(matrices, complex), len(statistics)
    if rho.shape[-3:] != (runs, d, d):
        raise InputError(f"quantities got the shape {rho.shape}; expected (..., {runs}, {d}, {d})")
    stacks = rho.reshape(-1, runs, d, d)
    each = [own.of(np.ascontiguousarray(stacks[:, run])) for run, own in enumerate(statistics)]
    joined = {name: np.stack([x[name] for x in each], axis=1) for name in each[0]}
    return {name: x.reshape(*rho.shape[:-2], *x.shape[2:]) for name, x in joined.items()}


def _checked(given: Any, shape: tuple[int, ...]) -> Array:
    form = f"the pair (low, high), each of shape {shape[1:]} with the runs first"
    try:
        ends = np.asarray(given)
    except ValueError:
        raise InputError(f"expected {form}") from None
    if ends.shape != shape:
        raise InputError(f"expected {form}, and got the shape {ends.shape}")
    if ends.dtype.kind not in "iuf":
        raise InputError("they must hold real numbers")
    low, high = ends
    faults = {
        "an end is infinite; use the edge of what is possible": np.isinf(ends).any(axis=0),
        "one end is NaN; for no interval, both must be": np.isnan(low) != np.isnan(high),
        "low is above high": low > high,
    }
    for fault, where in faults.items():
        if where.any():
            raise InputError(f"in run {np.argwhere(where)[0, 0]}, {fault}")
    return ends.astype(float)
