"""The losses of a cell's estimates."""

from typing import Any

import numpy as np

from qtpipe.core.native.spectra import StackedPair
from qtpipe.core.numerics.linalg import INPUT_ROUNDING, Array, compose, spectrum, trace
from qtpipe.core.states.checks import EIGENVALUE_ROUNDING
from qtpipe.core.states.losses import LOSSES
from qtpipe.data.storage import hdf5
from qtpipe.data.storage.hdf5 import stored_reason
from qtpipe.study.stages.cells import HAAR, Cell


def built_in_losses(fit: hdf5.Record, truth: Array, physical: bool | None) -> dict[str, Array]:
    """Each loss, of the estimate tuned for it. `physical` is None if only `fit` can tell."""
    found: dict[str, Array] = {}
    if physical is None:
        fault = _why_not_states(fit["rho"])
        physical = not fault
        if fault:
            reason = f"the Bures and Hellinger losses need states, and {fault}"
            found["reason"] = stored_reason(reason)
    plain = StackedPair(fit["rho"], truth)
    for_states = StackedPair(fit["rho_bures"], truth) if "rho_bures" in fit.arrays else plain
    for name, loss in LOSSES.items():
        if f"spectrum_{name}" in fit.arrays:
            pair = StackedPair(compose(fit[f"spectrum_{name}"], fit["eigenvectors"]), truth)
        elif "eigenvectors" in fit.arrays or (loss.needs_states and not physical):
            continue
        else:
            pair = for_states if loss.needs_states else plain
        found[name] = loss.function(pair)
    return found


def _why_not_states(matrices: Array) -> str | None:
    least, traces = spectrum(matrices)[:, -1], trace(matrices)
    if least.min() < -EIGENVALUE_ROUNDING:
        return f"its matrix for run {least.argmin()} has the eigenvalue {least.min():.3g}"
    worst = np.abs(traces - 1).argmax()
    if abs(traces[worst] - 1) > INPUT_ROUNDING:
        return f"its matrix for run {worst} has the trace {traces[worst]:.6g}"
    return None


def beside_losses(fit: hdf5.Record, truth: Array, cell: Cell, settings: int) -> dict[str, Any]:
    """The other arrays of a file of losses, which the tables need."""
    arrays = {"gap": fit["gap"], "converged": fit["converged"], "settings": settings}
    return arrays | measured_rank(truth, cell)


def measured_rank(truth: Array, cell: Cell) -> dict[str, Any]:
    """The array `rank`, unless the cell's name gives it."""
    return {} if cell.state == HAAR else {"rank": (spectrum(truth) > 1e-12).sum(axis=-1).max()}
