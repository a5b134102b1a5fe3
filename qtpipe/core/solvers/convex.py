"""The same problems stated for CVXPY: a slow, independent second opinion.

The reported gap is recomputed here from the solver's multipliers, not taken on trust.
"""

import warnings
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from qtpipe.core.basics.limits import MAX_CVXPY_QUBITS
from qtpipe.core.maps.linear_map import LinearMap, as_matrix
from qtpipe.core.numerics.linalg import Array, hermitian_part, inner, nearest_state, trace
from qtpipe.core.solvers.objectives import log_likelihood
from qtpipe.core.solvers.solution import Solution, Stopping
from qtpipe.core.solvers.splitting import certify
from qtpipe.errors import Declined

_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL", "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
    {"solver": "SCS", "eps": 1e-9, "max_iters": 20_000},
)


def maximise_likelihood(
    linear_map: LinearMap, counts: Array, stopping: Stopping, beta: float = 0.0
) -> Solution:
    """The state that maximises the likelihood times det(rho)^beta, for each data set."""

    def fit(row: int) -> tuple[Array, float, int]:
        table = counts[row].astype(float)
        total = table.sum()
        rho, prices, steps = _most_likely(linear_map, table, True, beta)
        prices = np.maximum(prices, 1e-300)
        values = np.linalg.eigvalsh(linear_map.adjoint(prices))
        gap = log_likelihood(table, table / prices) - log_likelihood(table, linear_map.apply(rho))
        if not beta:
            return rho, float(gap + total * np.log(values[-1] / total)), steps
        reached = beta * np.log(np.maximum(np.linalg.eigvalsh(rho), 1e-300)).sum()
        return rho, float(gap - total + _hedged_ceiling(values, beta) - reached), steps

    return _fit_each(fit, len(counts), stopping)


def maximise_unconstrained(
    linear_map: LinearMap,
    solve_with_trace: Callable[[Array, float], Array],
    counts: Array,
    stopping: Stopping,
) -> Solution:
    """uML: the most likely trace-one matrix that gives no outcome a negative probability."""

    def fit(row: int) -> tuple[Array, float, int]:
        table = counts[row].astype(float)
        rho, prices, steps = _most_likely(linear_map, table, False)
        prices -= linear_map.apply(solve_with_trace(linear_map.adjoint(prices), 0.0))
        stack = table[None], rho[None], linear_map.apply(rho)[None], prices[None]
        feasible, gap = certify(linear_map, *stack)
        return feasible[0], gap[0], steps

    return _fit_each(fit, len(counts), stopping)


def _most_likely(
    linear_map: LinearMap, table: Array, positive: bool, beta: float = 0.0
) -> tuple[Array, Array, int]:
    """The most likely matrix, the log-likelihood's gradient in the probabilities, and the steps."""
    flat, total, settings = table.ravel(), table.sum(), linear_map.settings
    seen = np.flatnonzero(flat)
    shares, hedge = flat[seen] / total * settings, beta / total * settings
    rho, prices, steps = _solve(linear_map, lambda p: -shares @ cp.log(p[seen]), positive, hedge)
    return rho, -prices * total / settings, steps


def _hedged_ceiling(values: Array, beta: float) -> float:
    """The greatest Tr(W rho) + beta log det rho over states, for W with these eigenvalues."""
    depths = values[-1] - values
    level = brentq(lambda x: (beta / (x + depths)).sum() - 1, beta / 2, 2 * beta * len(values))
    return float(values[-1] + level + beta * (np.log(beta / (level + depths)) - 1).sum())


def minimise_squares(
    linear_map: LinearMap, frequencies: Array, weights: Array, stopping: Stopping
) -> Solution:
    def fit(row: int) -> tuple[Array, float, int]:
        observed = frequencies[row]
        weight = np.broadcast_to(weights[row], observed.shape)
        unit = weight.min()
        scale = np.sqrt(weight / unit / 2).ravel()
        rho, prices, steps = _solve(
            linear_map, lambda p: cp.sum_squares(cp.multiply(scale, p - observed.ravel())), True
        )
        prices = prices * unit
        least = np.linalg.eigvalsh(linear_map.adjoint(prices))[0]
        floor = least - inner(prices, observed + prices / weight / 2)
        residual = linear_map.apply(rho) - observed
        return rho, float(inner(residual, weight * residual) / 2 - floor), steps

    return _fit_each(fit, len(frequencies), stopping)


def _fit_each(
    fit: Callable[[int], tuple[Array, float, int]], rows: int, stopping: Stopping
) -> Solution:
    rho, gap, steps = map(np.array, zip(*map(fit, range(rows)), strict=True))
    return Solution(rho, np.maximum(gap, 0), gap <= stopping.tolerance, steps)


def _solve(
    linear_map: LinearMap, cost: Callable[[Any], Any], positive: bool, hedge: float = 0.0
) -> tuple[Array, Array, int]:
    """Minimise cost(probabilities). Returns rho, the cost's gradient there, and the step count."""
    d = linear_map.dimension
    if d > 2**MAX_CVXPY_QUBITS:
        raise Declined(f"the cvxpy back end stops at {MAX_CVXPY_QUBITS} qubits; use native")
    columns = as_matrix(linear_map)
    rho = cp.Variable((d, d), hermitian=True)
    p = cp.Variable(columns.shape[1])
    link = columns.T @ cp.vec(cp.real(rho) + cp.imag(rho), order="C") == p
    constraints = [link, cp.real(cp.trace(rho)) == 1, rho >> 0 if positive else p >= 0]
    problem = cp.Problem(
        cp.Minimize(cost(p) - hedge * cp.log_det(rho) if hedge else cost(p)), constraints
    )
    for options in _ATTEMPTS:
        try:
            with warnings.catch_warnings(action="ignore"):  # the gap reports any inaccuracy
                problem.solve(**options)
        except cp.SolverError:
            continue
        if rho.value is not None:
            found = hermitian_part(rho.value)
            found = nearest_state(found) if positive else found / trace(found)
            prices = np.reshape(link.dual_value, (linear_map.settings, linear_map.outcomes))
            return found, prices, problem.solver_stats.num_iters or 0
    raise Declined("neither Clarabel nor SCS could solve this problem; use the native back end")
