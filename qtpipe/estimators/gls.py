"""GLS: the trace-one Hermitian matrix nearest to the frequencies in the inverse-covariance metric.

Conjugate gradients solve the normal equations through the map, with LS as the preconditioner,
so no d^2 x d^2 matrix is formed for a data set.
"""

import numpy as np

from qtpipe.counts import Counts
from qtpipe.estimators.options import Options
from qtpipe.estimators.pilot import in_lab_frame, inverse_variances
from qtpipe.numerics.conjugate import conjugate_gradients
from qtpipe.numerics.linalg import Array, add_identity, inner, trace
from qtpipe.solvers.objectives import WeightedSquares
from qtpipe.solvers.solution import Solution, Stopping

# GLS is a formula in the paper, so it is solved far beyond the tolerance asked for.
_OVERSHOOT = 1e-11


def fit(data: Counts, options: Options) -> Solution:
    return solve(data, options.stopping, _OVERSHOOT)


def solve(data: Counts, stopping: Stopping, overshoot: float) -> Solution:
    linear_map, frequencies, weights = data.design.map, data.frequencies, inverse_variances(data)
    inversion = data.design.inversion
    objective = WeightedSquares.of(linear_map, frequencies, weights)
    # The Hessian is at least the least weight times the Gram matrix, which bounds the gap.
    least = 2 * weights.min(axis=(1, 2))

    def hessian(matrix: Array, rows: Array) -> Array:
        running = objective if len(rows) == len(least) else objective.select(rows)
        return _traceless(running.hessian(matrix))

    def precondition(residual: Array) -> Array:
        if not inversion.is_direct:
            return _traceless(inversion.approximate_solve_gram(residual))
        return inversion.solve_with_trace(residual, 0.0)

    rho = inversion.invert(frequencies)
    target = least * stopping.tolerance * overshoot
    correction, steps = conjugate_gradients(
        hessian, precondition, -_traceless(objective.gradient(rho)), target, stopping.max_iterations
    )
    rho += correction
    residual = _traceless(objective.gradient(rho))
    gap = np.abs(inner(residual, inversion.solve_with_trace(residual, 0.0))) / least
    return in_lab_frame(data, Solution(rho, gap, gap <= stopping.tolerance, steps))


def _traceless(matrix: Array) -> Array:
    return add_identity(matrix, -trace(matrix) / matrix.shape[-1])
