"""What the iterative estimators take from PLS: weights, and a point to start from."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators import ls
from qtpipe.core.estimators.options import Options
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.native.spectra import nearest_states
from qtpipe.core.numerics.linalg import Array, decompose, kept_rank, truncate
from qtpipe.core.numerics.threads import one_blas_thread
from qtpipe.core.solvers.factored import minimise_over_states
from qtpipe.core.solvers.objectives import WeightedSquares
from qtpipe.core.solvers.solution import Solution
from qtpipe.core.solvers.thin import THIN_FROM

# In counts: an outcome that PLS rules out is weighted as if this many were expected.
PROBABILITY_FLOOR = 0.1
_WIDE_START_BELOW = 2**30  # settings times d^3
_MOST_THIN_COLUMNS = 128


def pilot_probabilities(data: Counts, least_squares: Array | None = None) -> Array:
    """PLS's probabilities, with a floor. `least_squares` is LS in the solvers' frame, if known."""
    found = ls.in_solver_frame(data) if least_squares is None else least_squares
    probabilities = data.design.probabilities(nearest_states(data.design.frame.to_lab(found)))
    return np.maximum(probabilities, PROBABILITY_FLOOR / data.shots[..., None], out=probabilities)


def inverse_variances(data: Counts, least_squares: Array | None = None) -> Array:
    """The weights shots / p, which stand in for the inverse of the paper's covariance matrix."""
    return data.shots[..., None] / pilot_probabilities(data, least_squares)


def starting_root(data: Counts, any_optimum: bool = False) -> Array:
    """A factor of a state near PLS, in the solvers' frame. No column is zero."""
    linear_map, inversion = data.design.map, data.design.inversion
    d = linear_map.dimension
    if data.design.unmeasured:
        return np.tile(_uninformed_root(linear_map, any_optimum), (len(data.table), 1, 1))
    with one_blas_thread() if d >= THIN_FROM else nullcontext():
        if inversion.is_direct:
            rough = ls.in_solver_frame(data)
        else:  # exact LS would take longer than the fit that it starts
            rough = inversion.approximate_solve_gram(linear_map.adjoint(data.frequencies))
        values, vectors = decompose(rough)
    # A zero column could never grow, so each gets a share well below the noise.
    mixing = np.minimum(0.1 * np.sqrt(d / data.shots.sum(axis=-1, keepdims=True)), 0.3)
    values = (1 - mixing) * truncate(values, kept_rank(values, 0.0)) + mixing / d
    return vectors * np.sqrt(values)[:, None, :]


def starts_wide(linear_map: LinearMap, any_optimum: bool) -> bool:
    """Whether a fit on a design that leaves the state open starts from the maximally mixed state.

    If several states fit equally well, it then ends at one that has no structure beyond what the
    counts ask for. That is worth its cost unless the problem is large.
    """
    d = linear_map.dimension
    is_large = any_optimum or linear_map.settings * d**3 >= _WIDE_START_BELOW
    return d < THIN_FROM or not is_large or linear_map.input_dimension > 1


def _uninformed_root(linear_map: LinearMap, any_optimum: bool) -> Array:
    """The start on a design that leaves the state open, where LS is no guide."""
    d = linear_map.dimension
    if starts_wide(linear_map, any_optimum):
        return np.eye(d, dtype=complex)
    width = min(d // 2, _MOST_THIN_COLUMNS)
    return np.random.default_rng(0).standard_normal((d, 2 * width)).view(complex)


def root_near(rho: Array, mixing: float) -> Array:
    """A square factor of `rho` with this much white noise, so that no column is zero."""
    values, vectors = decompose(rho)
    return vectors * np.sqrt(np.maximum(values, 0) + mixing / rho.shape[-1])[..., None, :]


def in_lab_frame(data: Counts, solution: Solution) -> Solution:
    return replace(solution, rho=data.design.frame.to_lab(solution.rho))


def nearest_state_by_weights(data: Counts, weights: Array, options: Options) -> Solution:
    linear_map = data.design.map
    if options.backend == "cvxpy":
        from qtpipe.core.solvers.convex import minimise_squares

        solution = minimise_squares(linear_map, data.frequencies, weights, options.stopping)
    else:
        objective = WeightedSquares.of(linear_map, data.frequencies, weights)
        solution = minimise_over_states(objective, starting_root(data), options.stopping)
    return in_lab_frame(data, solution)
