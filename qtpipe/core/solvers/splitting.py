"""Maximum likelihood over trace-one Hermitian matrices with no negative probability.

Douglas-Rachford splitting alternates two steps that have closed forms: the likelihood of each
outcome on its own, and the projection onto the tables that a matrix can give, which is LS. Here
"prices" are the dual variables, one for each outcome, and "stiffness" is the penalty parameter.
"""

from collections.abc import Callable

import numpy as np

from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.numerics.linalg import Array, add_identity, each, inner
from qtpipe.core.solvers.solution import Solution, Stopping

_RELAXATION = 1.6
_CHECK_EVERY = 5
_TINY = 1e-300


def maximise_unconstrained(
    linear_map: LinearMap,
    invert: Callable[[Array], Array],
    counts: Array,
    guess: Array,
    stopping: Stopping,
) -> Solution:
    """uML for a stack. `invert` is LS, and `guess` has positive probabilities near the solution."""
    shots = counts.sum(axis=-1, keepdims=True)
    stiffness = each(2.0 * linear_map.outcomes * shots.mean(axis=(1, 2)))
    iterate = guess - (counts / guess - shots) / stiffness
    solution = Solution.unsolved(np.empty((len(counts), *(linear_map.dimension,) * 2), complex))
    rows = np.arange(len(counts))
    for iteration in range(stopping.max_iterations + 1):
        free = _likelihood_step(iterate - shots / stiffness, counts / stiffness)
        rho = invert(2 * free - iterate)
        fitted = linear_map.apply(rho)
        iterate += _RELAXATION * (fitted - free)
        last = iteration == stopping.max_iterations
        if iteration % _CHECK_EVERY == _CHECK_EVERY - 1:
            before = free, iterate.copy()
        if not last and (iteration % _CHECK_EVERY or not iteration):
            continue

        excess = free - iterate + (_RELAXATION - 1) * (fitted - free)
        rho, gap = certify(linear_map, counts, rho, fitted, shots + stiffness * excess)
        met = gap <= stopping.target(shots.sum(axis=(1, 2)), iteration)
        solution.record(rows, rho, gap, met, iteration)
        if last or met.all():
            break
        factor = _rebalance(free - before[0], iterate - before[1], iteration)
        iterate = fitted - (fitted - iterate) / factor
        rows, counts, shots, iterate = rows[~met], counts[~met], shots[~met], iterate[~met]
        stiffness = (stiffness * factor)[~met]
    return solution


def certify(
    linear_map: LinearMap, counts: Array, rho: Array, fitted: Array, prices: Array
) -> tuple[Array, Array]:
    """Make `rho` feasible and bound its distance from the maximum by weak duality.

    `fitted` is apply(rho), and adjoint(prices) must be a multiple of the identity. For such
    prices w >= 0 the gap is sum(w p - n - n log(w p / n)).
    """
    centre = linear_map.apply(np.eye(linear_map.dimension, dtype=complex) / linear_map.dimension)
    deficit = np.maximum(-fitted, 0)
    mixing = (deficit / (centre + deficit + _TINY)).max(axis=(1, 2)) * (1 + 1e-9)
    probabilities = np.maximum(fitted + each(mixing) * (centre - fitted), 0)
    # The effects of a setting sum to the identity, so its prices can all rise together.
    prices = prices - np.minimum(prices.min(axis=-1, keepdims=True), 0) * (1 + 1e-9)
    spent = prices * probabilities
    ratio = np.maximum(np.divide(spent, counts, out=np.ones_like(spent), where=counts > 0), _TINY)
    gap = np.where(counts > 0, counts * (ratio - 1 - np.log(ratio)), spent).sum(axis=(1, 2))
    return add_identity(rho * each(1 - mixing), mixing / linear_map.dimension), gap


def _likelihood_step(centre: Array, pull: Array) -> Array:
    """The root q >= 0 of q^2 - centre q - pull, which minimises (q - centre)^2 / 2 - pull log q."""
    return (centre + np.sqrt(centre * centre + 4 * pull)) / 2


def _rebalance(table_move: Array, iterate_move: Array, iteration: int) -> Array:
    """A factor for the stiffness that evens out progress in probabilities and in prices."""
    price_move = iterate_move - table_move
    ratio = (inner(price_move, price_move) + _TINY) / (inner(table_move, table_move) + _TINY)
    # Changes fade with time, or they could keep the iteration from settling.
    return each(np.clip(ratio, 1 / 50, 50) ** (0.125 / (1 + iteration / 200)))
