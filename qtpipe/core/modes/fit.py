"""Maximum likelihood on a given number of levels, perhaps with a free contrast or offset."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtpipe.core.estimators.pilot import root_near
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.modes.measurements import ModeMeasurement, Parity
from qtpipe.core.modes.states import on_levels
from qtpipe.core.numerics.deviances import row_deviances
from qtpipe.core.numerics.linalg import Array, trace
from qtpipe.core.solvers.factored import minimise_over_states
from qtpipe.core.solvers.objectives import NegativeLogLikelihood
from qtpipe.core.solvers.solution import Stopping


class ModeFit(NamedTuple):
    measured: ModeMeasurement  # with the contrast and the offset that were found
    rho: Array
    probabilities: Array
    gap: float
    converged: bool
    iterations: int

    @property
    def levels(self) -> int:
        return len(self.rho)

    @property
    def deviance(self) -> float:
        means = self.measured.shots * self.probabilities
        return float(row_deviances(self.measured.table, means).sum())

    @property
    def rank(self) -> int:
        return int((np.linalg.eigvalsh(self.rho) > 1e-4).sum())


def fit_mode(
    measured: ModeMeasurement, levels: int, stopping: Stopping, near: Array | None = None
) -> ModeFit:
    """`near` is a state on any number of levels to start from."""
    start = np.eye(levels, dtype=complex) / levels if near is None else on_levels(near, levels)
    if isinstance(measured, Parity) and "contrast" in measured.uncertain:
        return _with_free_contrast(measured, start, stopping)
    if isinstance(measured, Parity) and "offset" in measured.uncertain:
        return _with_free_offset(measured, start, stopping)
    return _most_likely(measured, measured.map(levels), start, stopping)


def _most_likely(
    measured: ModeMeasurement, linear_map: LinearMap, start: Array, stopping: Stopping
) -> ModeFit:
    objective = NegativeLogLikelihood.of(linear_map, measured.table[None])
    found = minimise_over_states(objective, root_near(start, 0.02)[None], stopping, full_rank=True)
    rho, gap, steps = found.rho[0], float(found.gap[0]), int(found.iterations[0])
    return ModeFit(measured, rho, linear_map.apply(rho), gap, bool(found.converged[0]), steps)


def _with_free_contrast(measured: Parity, start: Array, stopping: Stopping) -> ModeFit:
    """The fit is of the mode and its spare levels, so its gap holds for the contrast too."""
    levels, is_offset_free = len(start), "offset" in measured.uncertain
    spare, offset = ((1, -1), 0.0) if is_offset_free else ((0,), measured.offset)
    widest, share = measured.widest_contrast, 0.6 if measured.gain else 0.9
    padded = share * on_levels(start, levels + len(spare))
    padded[levels:, levels:] = (1 - share) / len(spare) * np.eye(len(spare))
    linear_map = replace(measured, contrast=widest, offset=offset).map(levels, spare)
    found = _most_likely(measured, linear_map, padded, stopping)
    own = found.rho[:levels, :levels]
    offset += widest * float(found.rho.diagonal().real[levels:] @ spare)
    fitted = replace(measured, contrast=widest * float(trace(own)), offset=offset)
    return found._replace(measured=fitted, rho=own / trace(own))


def _with_free_offset(measured: Parity, start: Array, stopping: Stopping) -> ModeFit:
    """The best likelihood is concave in the offset, so a search along it finds the maximum."""
    from scipy.optimize import minimize_scalar

    fits: list[ModeFit] = []

    def deviance(offset: float) -> float:
        own = replace(measured, offset=float(offset))
        fits.append(_most_likely(own, own.map(len(start)), start, stopping))
        return fits[-1].deviance

    most = float(np.abs(measured.values).max()) if measured.gain else 1 - abs(measured.contrast)
    precision = 0.03 / np.sqrt(measured.table.sum()) / (measured.gain or 1)
    minimize_scalar(deviance, bounds=(-most, most), options={"xatol": precision})
    return min(fits, key=lambda fit: fit.deviance)
