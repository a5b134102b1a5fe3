"""Fast estimators on trial: a fixed number of steps from PLS, for ideal Pauli settings.

They are not in the catalog. They have no certificate, and the first two take the state to have no
eigenvalues within the noise, which is true of the questions' states and of few others.
"""

from collections.abc import Callable

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.ls import least_squares
from qtpipe.core.numerics.conjugate import conjugate_gradients
from qtpipe.core.numerics.linalg import (
    Array,
    compose,
    dagger,
    decompose,
    each,
    hermitian_part,
    kept_rank,
    nearest_state,
    trace,
    truncate,
)
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum
from qtpipe.core.solvers.factored import minimise_at_rank
from qtpipe.core.solvers.objectives import NegativeLogLikelihood, WeightedSquares
from qtpipe.core.solvers.solution import Stopping

# Improves states of one rank, which are given by their nonzero eigenvalues and those eigenvectors.
_Refine = Callable[[Counts, Array, Array], Array]

_NOISE_MARGIN = 1.2  # over the edge of the noise's spectrum
_SCORING_FLOORS = (1.0, 0.03)  # one for each step, as shares of the start's error in a probability
_INNER_STEPS = 2  # of conjugate gradients. More gain little.


def fit_on_trial(name: str, counts: Counts) -> Array:
    parts = counts.design.map.stacks(len(counts.table))
    fits = [TRIALS[name](Counts(counts.design, counts.table[part])) for part in parts]
    return hermitian_part(np.concatenate(fits))


def _from_resolved_pls(data: Counts, refine: _Refine) -> Array:
    data.design.require_complete("a start from PLS")
    edge = 2 * np.sqrt(_ls_variance(data) * data.design.dimension)  # of Wigner's semicircle
    return _refined(data, least_squares(data), _NOISE_MARGIN * edge, refine)


def _ls_variance(data: Counts) -> Array:
    """Of an entry of LS, at most. A Pauli string of weight w is seen in 3^(n - w) settings."""
    d = data.design.dimension
    return (10 / 3) ** np.log2(d) / (d**3 * data.shots.mean(axis=-1))


def _filled_ls(data: Counts) -> Array:
    """LS, with zero for each Pauli string that no setting measures."""
    linear_map, d = data.design.map, data.design.dimension
    # The Gram matrix is diagonal in the strings, and counts the settings that see each.
    seen = pauli_expectations(linear_map.gram(pauli_sum(np.ones((1, d * d)))))[0] / d
    sums = pauli_expectations(linear_map.adjoint(data.frequencies))
    return pauli_sum(sums / (d * np.maximum(seen, 1)))


def _refined(data: Counts, start: Array, threshold: Array | float, refine: _Refine) -> Array:
    values, vectors = decompose(start)
    ranks, rho = kept_rank(values, threshold), np.empty_like(start)
    for rank in np.unique(ranks):
        rows = ranks == rank
        group = data if rows.all() else Counts(data.design, data.table[rows])
        rho[rows] = refine(group, truncate(values[rows], rank)[:, :rank], vectors[rows, :, :rank])
    return rho


def _quasi_newton(steps: int) -> _Refine:
    def refine(data: Counts, values: Array, vectors: Array) -> Array:
        likelihood = NegativeLogLikelihood.of(data.design.map, data.table)
        root = vectors * np.sqrt(values)[:, None]
        return minimise_at_rank(likelihood, root, Stopping(max_iterations=steps)).rho

    return refine


def _fisher_scoring(data: Counts, values: Array, vectors: Array) -> Array:
    """The score divides by p, which is mostly error where it is small. So p gets a floor."""
    error = each(2 * values.shape[-1] * _ls_variance(data))
    for floor in _SCORING_FLOORS:
        rho = compose(values, vectors)
        weights = data.shots[..., None] / (data.design.map.apply(rho) + floor * error)
        squares = WeightedSquares.of(data.design.map, data.frequencies, weights)
        values, vectors = _at_the_same_rank(rho + _scoring_step(squares, rho, vectors), vectors)
    return compose(values, vectors)


def _scoring_step(squares: WeightedSquares, rho: Array, support: Array) -> Array:
    """Roughly solves information(step) = score, among the steps that keep the rank."""

    def information(step: Array, rows: Array) -> Array:
        return _tangent(squares.select(rows).hessian(step), support[rows])

    score = -_tangent(squares.gradient(rho), support)
    solved = 1e-20 * squares.scale**2
    return conjugate_gradients(information, lambda x: x, score, solved, _INNER_STEPS)[0]


def _tangent(matrix: Array, support: Array) -> Array:
    """Its part that changes neither the trace nor, to first order, the rank."""
    columns = matrix @ support
    inside = dagger(support) @ columns
    columns -= support @ inside / 2 + support * each(trace(inside) / (2 * inside.shape[-1]))
    half = columns @ dagger(support)
    return half + dagger(half)


def _at_the_same_rank(moved: Array, support: Array) -> tuple[Array, Array]:
    """The state that has these columns on `support`, with no d x d eigendecomposition."""
    columns = moved @ support
    sizes, turn = np.linalg.eigh(dagger(support) @ columns)
    root = columns @ turn / np.sqrt(np.abs(sizes))[:, None]
    vectors, lengths, _ = np.linalg.svd(root, full_matrices=False)
    return lengths**2 / (lengths**2).sum(axis=-1, keepdims=True), vectors


TRIALS: dict[str, Callable[[Counts], Array]] = {
    "scoring": lambda data: _from_resolved_pls(data, _fisher_scoring),
    "quasiNewton": lambda data: _from_resolved_pls(data, _quasi_newton(steps=6)),
    "filledPLS": lambda data: nearest_state(_filled_ls(data)),
    "filledSteps": lambda data: _refined(data, _filled_ls(data), 0.0, _quasi_newton(steps=20)),
}
