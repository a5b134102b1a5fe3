"""Running an estimator or a loss from a user's file, and checking what it returns."""

import inspect
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from qtpipe.core.basics.user_code import load_module
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import INPUT_ROUNDING, Array, dagger, hermitian_part
from qtpipe.errors import Declined, InputError, finite_array


def fit_with_plugin(path: str, counts: Counts, seed: int) -> dict[str, Array]:
    """`fit(counts)` gives the matrices, or also whether each converged. It may take a `seed`."""
    fit = _function(path, "fit")
    np.random.seed(seed % 2**32)  # noqa: NPY002 (for plug-ins that use the global stream)
    extra = {"seed": seed} if "seed" in inspect.signature(fit).parameters else {}
    result = _call(fit, counts, **extra)
    runs, d = len(counts.table), counts.design.dimension
    has_flags = isinstance(result, tuple) and len(result) == 2 and np.ndim(result[1]) == 1
    matrices, converged = result if has_flags else (result, np.ones(runs, bool))
    rho = _checked(matrices, (runs, d, d), complex)
    skew = np.abs(rho - dagger(rho)).max(axis=(1, 2))
    if skew.max() > INPUT_ROUNDING:
        raise InputError(f"its matrix for run {skew.argmax()} is not Hermitian")
    return {
        "rho": hermitian_part(rho),
        "gap": np.full(runs, np.nan),
        "converged": _checked(np.asarray(converged, float), (runs,), float) != 0,
        "iterations": np.zeros(runs, int),
    }


def loss_with_plugin(path: str, estimates: Array, truth: Array) -> Array:
    """`loss(estimate, truth)` gets two arrays (runs, d, d), and gives a number for each run."""
    truths = np.array(np.broadcast_to(truth, estimates.shape))
    result = _call(_function(path, "loss"), estimates, truths)
    # A loss that is a trace comes out complex, with an imaginary part of rounding.
    values = _checked(result, estimates.shape[:1], complex)
    if np.abs(values.imag).max() > INPUT_ROUNDING * np.abs(values).max() + 1e-12:
        raise InputError(f"its value for run {np.abs(values.imag).argmax()} is not real")
    return values.real


def _function(path: str, name: str) -> Callable[..., Any]:
    if not str(path).endswith(".py"):
        raise InputError("it is not a .py file")
    module = _call(load_module, path)
    if not callable(function := getattr(module, name, None)):
        raise InputError(f"it has no function {name}")
    return function


def _call(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
    try:
        return function(*arguments, **keywords)
    except Declined:
        raise
    except (Exception, SystemExit) as error:
        traceback.print_exception(
            error.with_traceback(error.__traceback__ and error.__traceback__.tb_next)
        )
        raise InputError(f"it raised {type(error).__name__}: {error}") from None


def _checked(result: Any, shape: tuple[int, ...], kind: type) -> Array:
    try:
        array = finite_array(result, "its result", kind)
    except InputError as error:
        raise InputError(str(error).replace("a missing or infinite", "a NaN or infinite")) from None
    if array.shape != shape:
        raise InputError(f"its result has shape {array.shape}; expected {shape}")
    return array
