"""Scores for the outcomes, whose mean over the shots is an observable's expectation value.

That holds if the effects, summed with the scores as weights, are the observable. Most designs allow
many such sums, and these functions look for the one with the least noise. Observables are in the
solvers' frame.
"""

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.frame import Frame
from qtpipe.core.numerics.conjugate import conjugate_gradients
from qtpipe.core.numerics.linalg import Array, each, inner
from qtpipe.core.numerics.partial_trace import with_even_marginal

# In counts: an outcome that a fit rules out is weighted as if this many were expected.
RAREST = 0.3
# The weighted search stops once it is about this share above the least variance.
_EXCESS_VARIANCE = 0.003
# Or it stops after this many entries of tables, which take a few seconds.
_WORK = 2 * 10**8


def linearised(frame: Frame, observables: Array, values: Array, framed: Array) -> Array:
    """The laboratory's observables in the solvers' frame, where `framed` gives them these `values`.

    With single projectors an expectation is a ratio, and this is its first-order change.
    """
    moved = frame.observable_to_solver(observables) - each(values) * frame.normaliser
    return moved / each(inner(frame.normaliser, framed))


def plain_scores(counts: Counts, observable: Array) -> Array | None:
    """Those with the least sum of score^2 / shots, or None if the settings do not measure it."""
    if counts.design.inversion.surely_misses(observable):
        return None
    scores, is_exact = _closest_scores(counts, observable)
    return scores if is_exact else None


def _closest_scores(counts: Counts, observable: Array) -> tuple[Array, bool]:
    """Conjugate gradients minimise what the effects leave of `observable`, until they stall."""
    linear_map, precondition = counts.design.map, counts.design.inversion.approximate_solve_gram
    weights = counts.shots[:, None] / counts.shots.max()
    scores, residual = np.zeros(counts.table.shape), np.array(observable, complex)
    direction, first = scores, None
    size: Array | float = np.inf
    wanted = 1e-18 * inner(observable, observable)
    for _ in range(1000):
        scaled = precondition(residual)
        slope = linear_map.apply(scaled)
        previous, size = size, inner(slope, weights * slope)
        left = inner(residual, scaled)
        if inner(residual, residual) <= wanted or left <= 0:
            break
        first = first or size / left
        if size <= 1e-12 * first * left or size < 1e-300:
            break
        direction = weights * slope + size / previous * direction
        image = linear_map.adjoint(direction)
        length = size / inner(image, precondition(image))
        scores, residual = scores + length * direction, residual - length * image
    return scores, bool(inner(residual, residual) <= 1e6 * wanted)


def weighted_scores(
    counts: Counts, observables: Array, variances: Array, most_steps: int = 1000
) -> Array:
    """For each of a stack, the scores with about the least sum of variances * score^2.

    Their effects sum to the observable, up to a part whose value is the same for every state. That
    is exact however early the search stops. The settings must measure the observables.
    """
    linear_map, inversion = counts.design.map, counts.design.inversion

    def free(matrix: Array) -> Array:
        return with_even_marginal(matrix, linear_map.input_dimension, 0)

    def precondition(matrix: Array) -> Array:
        return free(inversion.approximate_solve_gram(matrix))

    def normal_equations(matrix: Array, rows: Array) -> Array:
        return free(linear_map.adjoint(linear_map.apply(matrix) / variances[rows]))

    wanted = free(observables)
    spread = variances.mean(axis=(1, 2)) / variances.min(axis=(1, 2))
    target = _EXCESS_VARIANCE * inner(wanted, precondition(wanted)) / spread
    steps = min(max(_WORK // variances.size, 20), most_steps)
    solution, _ = conjugate_gradients(normal_equations, precondition, wanted, target, steps)
    # What the search found beyond plain scores sums to nothing, so any multiple of it may be added.
    change = linear_map.apply(solution) / variances
    change -= _unweighted(counts, linear_map.adjoint(change))
    plain = _unweighted(counts, observables)
    size = inner(change, variances * change)
    # Where the design allows only one sum, the change is mere rounding.
    size += 1e-9 * inner(plain, variances * plain) + 1e-300
    return plain - each(inner(change, variances * plain) / size) * change


def _unweighted(counts: Counts, observables: Array) -> Array:
    design = counts.design
    if not design.unmeasured:
        return design.map.apply(design.inversion.solve_with_trace(observables, 0.0))
    return np.array([_closest_scores(counts, x)[0] for x in observables])
