"""Fitting the readout error together with the state, for the fit test.

Calibration counts are noisy, and a state that is nearly pure cannot make up for a readout error
that came out too large. So the test asks whether any state and any readout explain the counts and
the calibration together. The estimates keep the calibration as it was measured.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from qtpipe.basics.limits import MAX_REFITTED_DIMENSION
from qtpipe.counts import Counts
from qtpipe.designs.readout import with_readout
from qtpipe.error_bars.deviance import deviance, row_deviances
from qtpipe.errors import InputError
from qtpipe.numerics.linalg import Array

_MOST_FITS = 150
_LEAST_COUNT = 1e-6  # keeps every entry of a matrix, and so every probability, above zero


def can_recalibrate(counts: Counts) -> bool:
    known, d = counts.design.calibration, counts.design.dimension
    return known is not None and known.tallies is not None and d <= MAX_REFITTED_DIMENSION


def recalibrated(counts: Counts, refit: Callable[[Counts], Array]) -> tuple[Counts, float]:
    """The counts behind the most likely readout, and the deviance of the calibration from that."""
    known, ideal = counts.design.calibration, counts.design.without_readout
    if not can_recalibrate(counts):
        return counts, 0.0
    assert known and known.tallies is not None
    tallies, totals = known.tallies, known.tallies.sum(axis=-2, keepdims=True)

    def at(point: Array) -> tuple[Array, Counts, float]:
        """`point` has twice the root of each expected tally, whose noise is then about 1."""
        weights = point.reshape(tallies.shape) ** 2 / 4
        matrices = weights / weights.sum(axis=-2, keepdims=True)
        own = float(row_deviances(tallies, matrices * totals).sum())
        return matrices, Counts(with_readout(ideal, matrices), counts.table), own

    def cost(point: Array) -> tuple[float, Array]:
        try:
            matrices, trial, own = at(point)
        except InputError:  # a long step has reached a singular matrix, so the search must go back
            return 10 * cost(start)[0] + 100, point - start
        rho = refit(trial)
        # The state is at its optimum, so it may be held fixed for the gradient.
        implied = tallies + _implied_tallies(counts.table, ideal.probabilities(rho), matrices)
        excess = implied - matrices * implied.sum(axis=-2, keepdims=True)
        return own + float(deviance(trial, rho)), -4 * excess.ravel() / point

    from scipy.optimize import minimize

    start = 2 * np.sqrt(tallies + 0.1).ravel()
    # Far beyond these, the calibration alone refutes the readout.
    bounds = np.transpose([np.maximum(start - 6, 2 * _LEAST_COUNT**0.5), start + 6])
    options = {"maxfun": _MOST_FITS, "gtol": 0.05, "ftol": 1e-6, "maxcor": 30}
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return at(best)[1:]


def _implied_tallies(table: Array, ideal: Array, matrices: Array) -> Array:
    """How many of the counts are expected to have had each true outcome, as [read, true]."""
    whole = matrices if matrices.ndim == 2 else reduce(np.kron, matrices)
    joint = whole * ((table / np.maximum(ideal @ whole.T, 1e-300)).T @ ideal)
    if matrices.ndim == 2:
        return joint
    qubits = len(matrices)
    by_bit = joint.reshape((2,) * 2 * qubits)
    return np.array([np.einsum(by_bit, range(2 * qubits), [q, qubits + q]) for q in range(qubits)])
