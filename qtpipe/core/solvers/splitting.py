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
_LEAST_CENTRE = 1e-200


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
    pull = counts / stiffness
    for iteration in range(stopping.max_iterations + 1):
        free = _likelihood_step(iterate - shots / stiffness, pull)
        work = free + free  # the tables are large, so they are worked on in place
        rho = invert(np.subtract(work, iterate, out=work))
        fitted = linear_map.apply(rho)
        np.subtract(fitted, free, out=work)
        iterate += np.multiply(work, _RELAXATION, out=work)
        last = iteration == stopping.max_iterations
        if iteration % _CHECK_EVERY == _CHECK_EVERY - 1:
            before = free, iterate.copy()
        if not last and (iteration % _CHECK_EVERY or not iteration):
            continue

        # The prices are shots + stiffness (free - iterate + (relaxation - 1) (fitted - free)).
        work *= 1 - 1 / _RELAXATION
        work += free
        work -= iterate
        work *= stiffness
        rho, gap = certify(linear_map, counts, rho, fitted, np.add(work, shots, out=work))
        met = gap <= stopping.target(shots.sum(axis=(1, 2)), iteration)
        solution.record(rows, rho, gap, met, iteration)
        if last or met.all():
            break
        factor = _rebalance(free - before[0], iterate - before[1], iteration)
        iterate -= fitted
        iterate *= 1 / factor
        iterate += fitted
        stiffness = stiffness * factor
        if met.any():
            rows, counts, shots, iterate = rows[~met], counts[~met], shots[~met], iterate[~met]
            stiffness = stiffness[~met]
        pull = counts * (1 / stiffness)
    return solution


def certify(
    linear_map: LinearMap, counts: Array, rho: Array, fitted: Array, prices: Array
) -> tuple[Array, Array]:
    """Make `rho` feasible and bound its distance from the maximum by weak duality.

    `fitted` is apply(rho), and adjoint(prices) must be a multiple of the identity. For such
    prices w >= 0 the gap is sum(w p - n - n log(w p / n)).
    """
    centre = linear_map.apply(np.eye(linear_map.dimension, dtype=complex) / linear_map.dimension)
    # Mixing in the share x / (1 + x) of the centre mends a probability of -x times the centre's.
    deficit = np.maximum(-(fitted * (1 / np.maximum(centre, _LEAST_CENTRE))).min(axis=(1, 2)), 0)
    mixing = deficit / (1 + deficit) * (1 + 1e-9)
    spent = centre - fitted
    spent *= each(mixing)
    spent += fitted
    np.maximum(spent, 0, out=spent)
    # The effects of a setting sum to the identity, so its prices can all rise together.
    spent *= prices + _shortfall(prices) * (1 + 1e-9)
    # Where n = 0, any finite ratio leaves w p. Masks would take longer than the logarithm.
    ratio = np.maximum(spent / (counts + (counts == 0)), _TINY)
    spent -= counts
    spent -= np.multiply(counts, np.log(ratio, out=ratio), out=ratio)
    gap = spent.sum(axis=(1, 2))
    return add_identity(rho * each(1 - mixing), mixing / linear_map.dimension), gap


def _shortfall(prices: Array) -> Array:
    """How far the least price of each setting is below zero."""
    starts = np.arange(0, prices.size, prices.shape[-1])  # `min` is slow along a short axis
    least = np.minimum.reduceat(prices.ravel(), starts).reshape(*prices.shape[:-1], 1)
    return np.maximum(-least, 0)


def _likelihood_step(centre: Array, pull: Array) -> Array:
    """The root q >= 0 of q^2 - centre q - pull, which minimises (q - centre)^2 / 2 - pull log q.

    It overwrites `centre`.
    """
    centre *= 0.5
    root = centre * centre
    root += pull
    return np.add(centre, np.sqrt(root, out=root), out=root)


def _rebalance(table_move: Array, iterate_move: Array, iteration: int) -> Array:
    """A factor for the stiffness that evens out progress in probabilities and in prices."""
    price_move = iterate_move - table_move
    ratio = (inner(price_move, price_move) + _TINY) / (inner(table_move, table_move) + _TINY)
    # Changes fade with time, or they could keep the iteration from settling.
    return each(np.clip(ratio, 1 / 50, 50) ** (0.125 / (1 + iteration / 200)))
