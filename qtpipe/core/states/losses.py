"""The paper's five error functions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.numerics.linalg import (
    EPSILON,
    INPUT_ROUNDING,
    Array,
    dagger,
    decompose,
    inner,
    spectrum,
)
from qtpipe.core.states.checks import EIGENVALUE_ROUNDING
from qtpipe.errors import InputError, choose, finite_array

Decomposition = tuple[Array, Array]  # as `decompose` gives it


@dataclass
class Pair:
    """Two stacks of matrices, with the decompositions that their losses share.

    Each is worked out when first needed. A caller who has one already may assign it.
    """

    estimate: Array
    truth: Array

    @cached_property
    def error_spectrum(self) -> Array:
        return spectrum(self.estimate - self.truth)

    @cached_property
    def decompositions(self) -> tuple[Decomposition, Decomposition]:
        return decompose(self.estimate), decompose(self.truth)


@dataclass(frozen=True)
class Loss:
    function: Callable[[Pair], Array]
    label: str
    needs_states: bool = False


def loss(name: str, estimate: ArrayLike, truth: ArrayLike) -> Array:
    """The error of `estimate`. Both matrices are (..., d, d), and batch axes broadcast.

    frobenius  Tr (estimate - truth)^2
    trace      Tr |estimate - truth|, with no factor 1/2
    operator   the largest eigenvalue of |estimate - truth|
    bures      2 (1 - Tr sqrt(sqrt(truth) estimate sqrt(truth)))
    hellinger  2 (1 - sum sqrt(a_i b_i)), over both spectra in descending order

    The last two raise an InputError unless both matrices are states.

    >>> float(loss("trace", np.diag([1.0, 0.0]), np.diag([0.0, 1.0])))
    2.0
    """
    chosen = LOSSES[choose(name, LOSSES, "loss")]
    left, right = finite_array(estimate, "estimate", complex), finite_array(truth, "truth", complex)
    try:
        np.broadcast_shapes(left.shape, right.shape)
        square = left.shape[-1] == left.shape[-2] == right.shape[-1] == right.shape[-2]
    except (ValueError, IndexError):
        square = False
    if not square:
        raise InputError(f"expected two (..., d, d) arrays, not {left.shape} and {right.shape}")
    if max(np.abs(matrix - dagger(matrix)).max() for matrix in (left, right)) > INPUT_ROUNDING:
        raise InputError("a loss needs Hermitian matrices")
    return chosen.function(Pair(left, right))


def root_fidelity(pair: Pair) -> Array:
    """Tr sqrt(sqrt(truth) estimate sqrt(truth)), as a sum of singular values, which is stable."""
    left, right = (_root(*decomposition) for decomposition in pair.decompositions)
    return np.linalg.svd(dagger(left) @ right, compute_uv=False).sum(axis=-1)


def _root(values: Array, vectors: Array) -> Array:
    """A factor of each state, without the columns that are zero in all."""
    roots = _square_roots(values)
    width = np.count_nonzero(roots, axis=-1).max(initial=1)
    return vectors[..., :width] * roots[..., None, :width]


def _square_roots(values: Array) -> Array:
    if (values < -EIGENVALUE_ROUNDING).any() or (
        np.abs(values.sum(axis=-1) - 1) > INPUT_ROUNDING
    ).any():
        raise InputError(
            "the Bures and Hellinger distances are defined for states only, but a matrix has a "
            f"negative eigenvalue or a trace other than 1 (least eigenvalue {values.min():.3g})"
        )
    # The root would blow a rounding error of 1e-16 up to 1e-8.
    return np.sqrt(np.where(values > 8 * EPSILON, values, 0))


def _frobenius(pair: Pair) -> Array:
    error = pair.estimate - pair.truth
    return inner(error, error)


def _trace(pair: Pair) -> Array:
    return np.abs(pair.error_spectrum).sum(axis=-1)


def _operator(pair: Pair) -> Array:
    return np.abs(pair.error_spectrum).max(axis=-1)


def _bures(pair: Pair) -> Array:
    return np.maximum(2 * (1 - root_fidelity(pair)), 0)


def _hellinger(pair: Pair) -> Array:
    left, right = (_square_roots(values) for values, _ in pair.decompositions)
    return ((left - right) ** 2).sum(axis=-1)


LOSSES = {
    "frobenius": Loss(_frobenius, "Squared Frobenius error"),
    "trace": Loss(_trace, "Trace-norm error"),
    "operator": Loss(_operator, "Operator-norm error"),
    "bures": Loss(_bures, "Squared Bures distance", needs_states=True),
    "hellinger": Loss(_hellinger, "Squared Hellinger distance", needs_states=True),
}
