"""GLS: the trace-one Hermitian matrix nearest to the frequencies in the inverse-covariance metric.

Conjugate gradients solve the normal equations through the map, with LS as the preconditioner,
so no d^2 x d^2 matrix is formed for a data set.
"""

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators import ls
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import in_lab_frame, inverse_variances
from qtpipe.core.numerics.conjugate import conjugate_gradients
from qtpipe.core.numerics.linalg import Array, add_identity, inner, trace
from qtpipe.core.solvers.objectives import WeightedSquares
from qtpipe.core.solvers.solution import Solution, Stopping

# GLS is a formula in the paper, so it is solved far beyond the tolerance asked for.
_OVERSHOOT = 1e-11


def fit(data: Counts, options: Options) -> Solution:
    rho, steps, objective, least = _solve(data, options.stopping, _OVERSHOOT)
    residual = _traceless(objective.gradient(rho))
    gap = np.abs(inner(residual, data.design.inversion.solve_with_trace(residual, 0.0))) / least
    return in_lab_frame(data, Solution(rho, gap, gap <= options.stopping.tolerance, steps))


def roughly(data: Counts, stopping: Stopping) -> Array:
    """The GLS matrix, solved only to a tenth of the tolerance, and without computing its gap."""
    return data.design.frame.to_lab(_solve(data, stopping, 0.1)[0])


def _solve(
    data: Counts, stopping: Stopping, overshoot: float
) -> tuple[Array, Array, WeightedSquares, Array]:
    """The matrix in the solvers' frame, the steps, the objective and twice its least weight."""
    inversion, start = data.design.inversion, ls.in_solver_frame(data)
    weights = inverse_variances(data, start)
    objective = WeightedSquares.of(data.design.map, data.frequencies, weights)
    # The Hessian is at least the least weight times the Gram matrix, which bounds the gap.
    least = 2 * weights.min(axis=(1, 2))

    def hessian(matrix: Array, rows: Array) -> Array:
        running = objective if len(rows) == len(least) else objective.select(rows)
        return _traceless(running.hessian(matrix))

    def precondition(residual: Array) -> Array:
        if not inversion.is_direct:
            return _traceless(inversion.approximate_solve_gram(residual))
        return inversion.solve_with_trace(residual, 0.0)

    slope, target = _traceless(objective.gradient(start)), least * stopping.tolerance * overshoot
    correction, steps = conjugate_gradients(
        hessian, precondition, -slope, target, stopping.max_iterations
    )
    return start + correction, steps, objective, least


def _traceless(matrix: Array) -> Array:
    return add_identity(matrix, -trace(matrix) / matrix.shape[-1])
