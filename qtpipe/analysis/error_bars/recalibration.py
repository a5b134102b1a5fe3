"""Fitting the readout error together with the state, for the fit test.

Calibration counts are noisy, and a state that is nearly pure cannot make up for a readout error
that came out too large. So the test asks whether any state and any readout explain the counts and
the calibration together. The estimates keep the calibration as it was measured.
"""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from qtpipe.analysis.error_bars.contrasts import Contrasts
from qtpipe.analysis.error_bars.deviance import deviance
from qtpipe.core.basics.limits import MAX_REFITTED_DIMENSION
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.deviances import row_deviances
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError

_MOST_FITS = 150
_LEAST_COUNT = 1e-6  # keeps every entry of a matrix, and so every probability, above zero


def can_recalibrate(counts: Counts) -> bool:
    known, d = counts.design.calibration, counts.design.dimension
    return known is not None and known.redraw is not None and d <= MAX_REFITTED_DIMENSION


def recalibrated(counts: Counts, refit: Callable[[Counts], Array]) -> tuple[Counts, float]:
    """The counts behind the most likely apparatus, and the calibration's deviance from that."""
    known = counts.design.calibration
    if not (known and can_recalibrate(counts)):
        return counts, 0.0
    if not known.tallies:  # it was fitted to these counts, and is the most likely already
        return Counts(counts.design.calibrated(None), counts.table), 0.0
    tallies, design_at = known.tallies.table, known.tallies.design_at
    totals = tallies.sum(axis=-2, keepdims=True)
    contrasts = Contrasts.of(counts)
    if contrasts:
        implied_by = contrasts.implied_tallies
    else:
        perfect = design_at(np.broadcast_to(np.eye(tallies.shape[-1]), tallies.shape))
        implied_by = partial(_implied_tallies, Counts(perfect, counts.table))

    def at(point: Array) -> tuple[Array, Counts, float]:
        """`point` has twice the root of each expected tally, whose noise is then about 1."""
        weights = point.reshape(tallies.shape) ** 2 / 4
        matrices = weights / weights.sum(axis=-2, keepdims=True)
        own = float(row_deviances(tallies, matrices * totals).sum())
        return matrices, Counts(design_at(matrices), counts.table), own

    def cost(point: Array) -> tuple[float, Array]:
        try:
            matrices, trial, own = at(point)
        except InputError:  # a long step has reached a singular matrix, so the search must go back
            return 10 * cost(start)[0] + 100, point - start
        rho = refit(trial)
        # The state is at its optimum, so it may be held fixed for the gradient.
        implied = tallies + implied_by(rho, matrices)
        excess = implied - matrices * implied.sum(axis=-2, keepdims=True)
        return own + float(deviance(trial, rho)), -4 * excess.ravel() / point

    start = 2 * np.sqrt(tallies + 0.1).ravel()
    # Far beyond these, the calibration alone refutes the readout.
    bounds = np.transpose([np.maximum(start - 6, 2 * _LEAST_COUNT**0.5), start + 6])
    if contrasts:  # a negative one, with the state's sign reversed, is a false optimum
        even = start.reshape(-1, 2).mean(axis=1)
        bounds[::2, 0] = np.maximum(bounds[::2, 0], (even + 1e-3).clip(max=start[::2]))
        bounds[1::2, 1] = np.minimum(bounds[1::2, 1], even)
    return at(_lowest_point(cost, start, bounds))[1:]


def _lowest_point(
    cost: Callable[[Array], tuple[float, Array]], start: Array, bounds: Array
) -> Array:
    """Many shots make the edge of the states a steep wall, at which a line search can fail.

    The search then goes on from the lowest point that it has seen.
    """
    from scipy.optimize import minimize

    seen: list[tuple[float, Array]] = []

    def noted(point: Array) -> tuple[float, Array]:
        value, gradient = cost(point)
        seen.append((value, point.copy()))
        return value, gradient

    lowest = np.inf
    while True:
        options = {"maxfun": _MOST_FITS - len(seen), "gtol": 0.05, "ftol": 1e-6, "maxcor": 30}
        found = minimize(noted, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        before, (lowest, start) = lowest, min(seen, key=lambda x: x[0])
        if found.success or lowest > before - 0.1 or len(seen) >= _MOST_FITS:
            return start


def _implied_tallies(counts: Counts, rho: Array, matrices: Array) -> Array:
    """How many of the counts are expected to have had each true outcome, as [read, true].

    Their design has a perfect readout. That of a lossy process lists all its settings in one row.
    """
    whole = matrices if matrices.ndim == 2 else reduce(np.kron, matrices)
    ideal, table = (
        x.reshape(-1, len(whole)) for x in (counts.design.probabilities(rho), counts.table)
    )
    joint = whole * ((table / np.maximum(ideal @ whole.T, 1e-300)).T @ ideal)
    if matrices.ndim == 2:
        return joint
    qubits = len(matrices)
    by_bit = joint.reshape((2,) * 2 * qubits)
    return np.array([np.einsum(by_bit, range(2 * qubits), [q, qubits + q]) for q in range(qubits)])
