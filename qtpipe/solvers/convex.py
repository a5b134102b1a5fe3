"""The same problems stated for CVXPY: a slow, independent second opinion.

The reported gap is recomputed here from the solver's multipliers, not taken on trust.
"""

import warnings
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

from qtpipe.basics.limits import MAX_CVXPY_QUBITS
from qtpipe.designs.base import Design
from qtpipe.errors import Declined
from qtpipe.numerics.linalg import Array, from_real, hermitian_part, inner, nearest_state, trace
from qtpipe.solvers.objectives import log_likelihood
from qtpipe.solvers.solution import Solution, Stopping
from qtpipe.solvers.splitting import certify

_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL", "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
    {"solver": "SCS", "eps": 1e-9, "max_iters": 20_000},
)


def maximise_likelihood(
    design: Design, counts: Array, stopping: Stopping, *, positive: bool, beta: float = 0.0
) -> Solution:
    """`beta` is the power of det(rho) that multiplies the likelihood."""

    def fit(row: int) -> tuple[Array, float, int]:
        table = counts[row].astype(float)
        flat, total = table.ravel(), table.sum()
        seen = np.flatnonzero(flat)
        shares = flat[seen] / total * design.settings
        hedge = beta / total * design.settings
        rho, prices, steps = _solve(design, lambda p: -shares @ cp.log(p[seen]), positive, hedge)
        prices = -prices * total / design.settings
        if not positive:
            prices -= design.apply(design.solve_with_trace(design.adjoint(prices), 0.0))
            stack = table[None], rho[None], design.apply(rho)[None], prices[None]
            feasible, gap = certify(design, *stack)
            return feasible[0], gap[0], steps
        prices = np.maximum(prices, 1e-300)
        values = np.linalg.eigvalsh(design.adjoint(prices))
        gap = log_likelihood(table, table / prices) - log_likelihood(table, design.apply(rho))
        if not beta:
            return rho, float(gap + total * np.log(values[-1] / total)), steps
        reached = beta * np.log(np.maximum(np.linalg.eigvalsh(rho), 1e-300)).sum()
        return rho, float(gap - total + _hedged_ceiling(values, beta) - reached), steps

    return _fit_each(fit, len(counts), stopping)


def _hedged_ceiling(values: Array, beta: float) -> float:
    """The greatest Tr(W rho) + beta log det rho over states, for W with these eigenvalues."""
    depths = values[-1] - values
    level = brentq(lambda x: (beta / (x + depths)).sum() - 1, beta / 2, 2 * beta * len(values))
    return float(values[-1] + level + beta * (np.log(beta / (level + depths)) - 1).sum())


def minimise_squares(
    design: Design, frequencies: Array, weights: Array, stopping: Stopping
) -> Solution:
    def fit(row: int) -> tuple[Array, float, int]:
        observed = frequencies[row]
        weight = np.broadcast_to(weights[row], observed.shape)
        unit = weight.min()
        scale = np.sqrt(weight / unit / 2).ravel()
        rho, prices, steps = _solve(
            design, lambda p: cp.sum_squares(cp.multiply(scale, p - observed.ravel())), True
        )
        prices = prices * unit
        least = np.linalg.eigvalsh(design.adjoint(prices))[0]
        floor = least - inner(prices, observed + prices / weight / 2)
        residual = design.apply(rho) - observed
        return rho, float(inner(residual, weight * residual) / 2 - floor), steps

    return _fit_each(fit, len(frequencies), stopping)


def _fit_each(
    fit: Callable[[int], tuple[Array, float, int]], rows: int, stopping: Stopping
) -> Solution:
    rho, gap, steps = map(np.array, zip(*map(fit, range(rows)), strict=True))
    return Solution(rho, np.maximum(gap, 0), gap <= stopping.tolerance, steps)


def _solve(
    design: Design, cost: Callable[[Any], Any], positive: bool, hedge: float = 0.0
) -> tuple[Array, Array, int]:
    """Minimise cost(probabilities). Returns rho, the cost's gradient there, and the step count."""
    d = design.dimension
    if d > 2**MAX_CVXPY_QUBITS:
        raise Declined(f"the cvxpy back end stops at {MAX_CVXPY_QUBITS} qubits; use native")
    columns = design.apply(from_real(np.eye(d * d).reshape(-1, d, d))).reshape(d * d, -1)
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
            prices = np.reshape(link.dual_value, (design.settings, design.outcomes))
            return found, prices, problem.solver_stats.num_iters or 0
    raise Declined("neither Clarabel nor SCS could solve this problem; use the native back end")
