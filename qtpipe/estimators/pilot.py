"""What the iterative estimators take from PLS: weights, and a point to start from."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from qtpipe.counts import Counts
from qtpipe.estimators import ls
from qtpipe.estimators.options import Options
from qtpipe.estimators.pls import projected_least_squares
from qtpipe.numerics.blas import one_blas_thread
from qtpipe.numerics.linalg import Array, decompose, kept_rank, truncate
from qtpipe.solvers.factored import THIN_FROM, minimise_over_states
from qtpipe.solvers.objectives import WeightedSquares
from qtpipe.solvers.solution import Solution

# In counts: an outcome that PLS rules out is weighted as if this many were expected.
PROBABILITY_FLOOR = 0.1


def pilot_probabilities(data: Counts) -> Array:
    probabilities = data.design.probabilities(projected_least_squares(data))
    return np.maximum(probabilities, PROBABILITY_FLOOR / data.shots[..., None], out=probabilities)


def inverse_variances(data: Counts) -> Array:
    """The weights shots / p, which stand in for the inverse of the paper's covariance matrix."""
    return data.shots[..., None] / pilot_probabilities(data)


def starting_root(data: Counts) -> Array:
    """A square factor of a state near PLS, in the solvers' frame. No column is zero."""
    linear_map, inversion = data.design.map, data.design.inversion
    d = linear_map.dimension
    if data.design.unmeasured:
        return np.tile(np.eye(d, dtype=complex), (len(data.table), 1, 1))
    if inversion.is_direct:
        rough = ls.in_solver_frame(data)
    else:  # exact LS would take longer than the fit that it starts
        rough = inversion.approximate_solve_gram(linear_map.adjoint(data.frequencies))
    with one_blas_thread() if d >= THIN_FROM else nullcontext():
        values, vectors = decompose(rough)
    # A zero column could never grow, so each gets a share well below the noise.
    mixing = np.minimum(0.1 * np.sqrt(d / data.shots.sum(axis=-1, keepdims=True)), 0.3)
    values = (1 - mixing) * truncate(values, kept_rank(values, 0.0)) + mixing / d
    return vectors * np.sqrt(values)[:, None, :]


def root_near(rho: Array, mixing: float) -> Array:
    """A square factor of `rho` with this much white noise, so that no column is zero."""
    values, vectors = decompose(rho)
    return vectors * np.sqrt(np.maximum(values, 0) + mixing / rho.shape[-1])[..., None, :]


def in_lab_frame(data: Counts, solution: Solution) -> Solution:
    return replace(solution, rho=data.design.frame.to_lab(solution.rho))


def nearest_state_by_weights(data: Counts, weights: Array, options: Options) -> Solution:
    linear_map = data.design.map
    if options.backend == "cvxpy":
        from qtpipe.solvers.convex import minimise_squares

        solution = minimise_squares(linear_map, data.frequencies, weights, options.stopping)
    else:
        objective = WeightedSquares.of(linear_map, data.frequencies, weights)
        solution = minimise_over_states(objective, starting_root(data), options.stopping)
    return in_lab_frame(data, solution)
