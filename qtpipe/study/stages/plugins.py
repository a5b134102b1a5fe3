"""Running an estimator or a loss from a user's file, and checking what it returns."""

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import INPUT_ROUNDING, Array, dagger, hermitian_part
from qtpipe.errors import InputError
from qtpipe.study.stages.plugin_calls import Plugin, call, checked, seed_global_stream


def fit_with_plugin(plugin: Plugin, counts: Counts, seed: int) -> dict[str, Array]:
    """`fit(counts)` gives the matrices, or also whether each converged. It may take a `seed`."""
    seed_global_stream(seed)
    result = call(plugin, "fit", counts, seed=seed)
    runs, d = len(counts.table), counts.design.dimension
    has_flags = isinstance(result, tuple) and len(result) == 2 and np.ndim(result[1]) == 1
    matrices, converged = result if has_flags else (result, np.ones(runs, bool))
    rho = checked(matrices, (runs, d, d), complex)
    skew = np.abs(rho - dagger(rho)).max(axis=(1, 2))
    if skew.max() > INPUT_ROUNDING:
        raise InputError(f"its matrix for run {skew.argmax()} is not Hermitian")
    return {
        "rho": hermitian_part(rho),
        "gap": np.full(runs, np.nan),
        "converged": checked(np.asarray(converged, float), (runs,), float) != 0,
        "iterations": np.zeros(runs, int),
    }


def loss_with_plugin(plugin: Plugin, estimates: Array, truth: Array) -> Array:
    """`loss(estimate, truth)` gets two arrays (runs, d, d), and gives a number for each run."""
    truths = np.array(np.broadcast_to(truth, estimates.shape))
    result = call(plugin, "loss", estimates, truths)
    # A loss that is a trace comes out complex, with an imaginary part of rounding.
    values = checked(result, estimates.shape[:1], complex)
    if np.abs(values.imag).max() > INPUT_ROUNDING * np.abs(values).max() + 1e-12:
        raise InputError(f"its value for run {np.abs(values.imag).argmax()} is not real")
    return values.real
