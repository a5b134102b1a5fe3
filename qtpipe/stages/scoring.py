"""The losses of a cell's estimates."""

import numpy as np

from qtpipe.linalg import TOLERANCE, Array, compose, spectrum, trace
from qtpipe.losses import LOSSES, NEGATIVITY, Pair
from qtpipe.stages.cells import HAAR, Cell
from qtpipe.stages.job import Job
from qtpipe.storage import hdf5


def built_in_losses(fit: hdf5.Record, truth: Array, physical: bool | None) -> dict[str, Array]:
    """Each from the estimate that was tuned for it. `physical` is None if only `fit` can tell."""
    if physical is None:
        positive = spectrum(fit["rho"]).min() >= -NEGATIVITY
        physical = bool(positive and np.abs(trace(fit["rho"]) - 1).max() <= TOLERANCE)
    found, plain = {}, Pair(fit["rho"], truth)
    for_states = Pair(fit["rho_bures"], truth) if "rho_bures" in fit.arrays else plain
    for name, loss in LOSSES.items():
        if f"spectrum_{name}" in fit.arrays:
            pair = Pair(compose(fit[f"spectrum_{name}"], fit["eigenvectors"]), truth)
        elif "eigenvectors" in fit.arrays or (loss.needs_states and not physical):
            continue
        else:
            pair = for_states if loss.needs_states else plain
        found[name] = loss.function(pair)
    return found


def save_losses(job: Job, fit: hdf5.Record, truth: Array, losses: dict[str, Array]) -> None:
    arrays = {"gap": fit["gap"], "converged": fit["converged"], "settings": job["settings"]}
    if Cell.parse(job["cell"]).state != HAAR:
        arrays["rank"] = (spectrum(truth) > 1e-12).sum(axis=-1).max()
    hdf5.write(job.outputs[0], "losses", arrays | losses, job.parameters, fit.seconds)
