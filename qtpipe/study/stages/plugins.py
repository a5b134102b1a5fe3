"""Running an estimator or a loss from a user's file, and checking the result."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import INPUT_ROUNDING, Array, dagger, hermitian_part, trace
from qtpipe.errors import Declined, InputError
from qtpipe.study.stages.plugin_calls import Plugin, call, checked, seed_global_stream

_TRACE_SLACK = 1e-4  # a convex solver keeps its constraints only roughly
FORM_OF_INTERVALS = (
    "a separate function intervals(counts) returns a dict such as {'purity': (low, high)}, where "
    "low and high have a value for each run"
)


@contextmanager
def forgiving(parameters: Mapping[str, Any]) -> Iterator[None]:
    """`unasked` marks a plug-in that `processes` took over from the main sweep.

    It may have been written for states alone, so its failure leaves a stated gap, and is no error.
    """
    try:
        yield
    except InputError as error:
        if isinstance(error, Declined) or not parameters.get("unasked"):
            raise
        advice = "To leave it out, list the others in processes.estimators"
        raise Declined(f"{str(error).rstrip('.')}. {advice}") from None


def fit_with_plugin(plugin: Plugin, counts: Counts, seed: int) -> dict[str, Array]:
    """`fit(counts)` gives the matrices, or also whether each converged. It may take a `seed`."""
    seed_global_stream(seed)
    result = call(plugin, "fit", counts, seed=seed)
    runs, d = len(counts.table), counts.design.dimension
    try:
        rho, converged = _matrices_and_flags(result, (runs, d, d))
    except InputError as error:
        raise InputError(
            f"{error}. fit must return the matrices of all runs, or the pair (matrices, converged)."
            + ("" if isinstance(result, np.ndarray) else f" For error bars, {FORM_OF_INTERVALS}")
        ) from None
    skew = np.abs(rho - dagger(rho)).max(axis=(1, 2))
    if skew.max() > INPUT_ROUNDING:
        raise InputError(f"its matrix for run {skew.argmax()} is not Hermitian")
    return {
        "rho": hermitian_part(rho),
        "gap": np.full(runs, np.nan),
        "converged": converged,
        "iterations": np.zeros(runs, int),
    }


def _matrices_and_flags(result: Any, shape: tuple[int, int, int]) -> tuple[Array, Array]:
    runs = shape[0]
    if isinstance(result, Mapping):
        raise InputError("its result is a dict")
    # A tuple may also be one matrix for each run.
    if not isinstance(result, tuple) or all(_shape_of(x) == shape[1:] for x in result):
        return checked(result, shape, complex), np.ones(runs, bool)
    if len(result) != 2:
        raise InputError(f"its result is a tuple of {len(result)}")
    matrices, flags = result
    # Standard errors in this place must not pass for "converged".
    if _shape_of(flags) != (runs,) or not all(x in (0, 1) for x in flags):
        raise InputError("the second part of its result is not True or False for each run")
    return checked(matrices, shape, complex), np.array(flags, bool)


def _shape_of(value: Any) -> tuple[int, ...] | None:
    try:
        return np.shape(value)
    except ValueError:  # its parts differ in shape
        return None


def with_unit_trace(rho: Array) -> Array:
    """For a report's quantities, which mean nothing for a matrix of any other trace."""
    traces = trace(rho)
    if abs((worst := traces.flat[np.abs(traces - 1).argmax()]) - 1) > _TRACE_SLACK:
        raise Declined(f"its matrix has the trace {worst:.6g}, and not 1")
    return rho / traces[..., None, None]


def loss_with_plugin(plugin: Plugin, estimates: Array, truth: Array) -> Array:
    """`loss(estimate, truth)` gets two arrays (runs, d, d), and gives a number for each run."""
    truths = np.array(np.broadcast_to(truth, estimates.shape))
    result = call(plugin, "loss", estimates, truths)
    # A loss that is a trace comes out complex, with an imaginary part of rounding.
    values = checked(result, estimates.shape[:1], complex)
    if np.abs(values.imag).max() > INPUT_ROUNDING * np.abs(values).max() + 1e-12:
        raise InputError(f"its value for run {np.abs(values.imag).argmax()} is not real")
    return values.real
