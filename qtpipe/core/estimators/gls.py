"""GLS: the trace-one Hermitian matrix nearest to the frequencies in the inverse-covariance metric.

Conjugate gradients solve the normal equations through the map, with LS as the preconditioner,
so no d^2 x d^2 matrix is formed for a data set.
"""

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators import ls
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import in_lab_frame, inverse_variances
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.numerics.conjugate import conjugate_gradients
from qtpipe.core.numerics.linalg import Array, add_identity, inner, trace
from qtpipe.core.solvers.objectives import WeightedSquares
from qtpipe.core.solvers.solution import Solution, Stopping

# GLS is a formula in the paper, so it is solved far beyond the tolerance asked for.
_OVERSHOOT = 1e-11


def fit(data: Counts, options: Options) -> Solution:
    start = ls.in_solver_frame(data)
    objective, least = _of_correction(data, start, data.design.map)
    correction, steps = _minimise(data, objective, least * _OVERSHOOT, options.stopping)
    rho, residual = start + correction, _traceless(objective.gradient(correction))
    gap = np.abs(inner(residual, data.design.inversion.solve_with_trace(residual, 0.0))) / least
    return in_lab_frame(data, Solution(rho, gap, gap <= options.stopping.tolerance, steps))


def roughly(data: Counts, stopping: Stopping) -> Array:
    """The GLS matrix, solved only to a tenth of the tolerance, and without computing its gap."""
    start = ls.in_solver_frame(data)
    objective, least = _of_correction(data, start, data.design.map.rough)
    return data.design.frame.to_lab(start + _minimise(data, objective, least / 10, stopping)[0])


def _of_correction(
    data: Counts, start: Array, linear_map: LinearMap
) -> tuple[WeightedSquares, Array]:
    """The objective of the step from `start`, and twice its least weight.

    The step is as small as the noise, so rounding in `linear_map` is small beside the noise.
    """
    weights = inverse_variances(data, start)
    residuals = data.frequencies - data.design.map.apply(start)
    # The Hessian is at least the least weight times the Gram matrix, which bounds the gap.
    return WeightedSquares.of(linear_map, residuals, weights), 2 * weights.min(axis=(1, 2))


def _minimise(
    data: Counts, objective: WeightedSquares, unit: Array, stopping: Stopping
) -> tuple[Array, Array]:
    """The traceless minimiser and the steps. `unit` converts the tolerance to a residual's size."""
    inversion = data.design.inversion

    def hessian(matrix: Array, rows: Array) -> Array:
        running = objective if len(rows) == len(unit) else objective.select(rows)
        return _traceless(running.hessian(matrix))

    def precondition(residual: Array) -> Array:
        if not inversion.is_direct:
            return _traceless(inversion.approximate_solve_gram(residual))
        return inversion.solve_with_trace(residual, 0.0)

    pull, target = _traceless(objective.pull), unit * stopping.tolerance
    return conjugate_gradients(hessian, precondition, pull, target, stopping.max_iterations)


def _traceless(matrix: Array) -> Array:
    return add_identity(matrix, -trace(matrix) / matrix.shape[-1])
