"""Operations on stacks of Hermitian matrices. Leading axes are batch axes throughout."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
EPSILON = float(np.finfo(float).eps)
# How far a user's matrix may be from what it should be. It admits six printed decimals.
INPUT_ROUNDING = 1e-5
IN_CACHE = 2**15  # numbers that stay in a core's cache, with a few more arrays of their size
_SUPPORT_WIDTH = 128


def dagger(matrix: Array) -> Array:
    return matrix.conj().swapaxes(-1, -2)


def hermitian_part(matrix: Array) -> Array:
    return (matrix + dagger(matrix)) / 2


def trace(matrix: Array) -> Array:
    return np.einsum("...ii->...", matrix).real


def inner(left: Array, right: Array) -> Array:
    """Re Tr(left* right), which is also the dot product of two real tables."""
    return np.vecdot(left.reshape(*left.shape[:-2], -1), right.reshape(*right.shape[:-2], -1)).real


def each(scalars: Array) -> Array:
    """Shape one number per data set so that it scales that data set's matrix or table."""
    return np.asarray(scalars)[..., None, None]


def add_identity(matrix: Array, amount: Array | float) -> Array:
    """Add `amount` times the identity in place."""
    diagonal = np.einsum("...ii->...i", matrix)
    diagonal += np.asarray(amount)[..., None]
    return matrix


def to_real(matrix: Array) -> Array:
    """Pack a Hermitian matrix into a real one, keeping inner products."""
    return matrix.real + matrix.imag


def from_real(packed: Array) -> Array:
    """Undo `to_real`: the symmetric part is the real part, the rest is imaginary."""
    half = packed / 2
    matrix = np.empty(packed.shape, complex)
    np.add(half, half.swapaxes(-1, -2), out=matrix.real)
    np.subtract(half, half.swapaxes(-1, -2), out=matrix.imag)
    return matrix


def act_packed(operator: Array, matrix: Array) -> Array:
    """Apply a symmetric (d^2, d^2) operator to matrices, in the packing of `to_real`."""
    packed = to_real(matrix).reshape(-1, len(operator))
    return from_real((packed @ operator).reshape(matrix.shape))


def spectrum(matrix: Array) -> Array:
    """Eigenvalues, largest first."""
    if not (support := _small_support(matrix)):
        return np.linalg.eigvalsh(matrix)[..., ::-1]
    values = np.pad(np.linalg.eigvalsh(support[1]), (0, matrix.shape[-1] - _SUPPORT_WIDTH))
    return np.sort(values)[::-1].reshape(matrix.shape[:-1])


def decompose(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues, largest first, and eigenvectors as columns."""
    if not (support := _small_support(matrix)):
        values, vectors = np.linalg.eigh(matrix)
        return values[..., ::-1], vectors[..., ::-1]
    values, turn = np.linalg.eigh(support[1])
    vectors = np.linalg.qr(support[0] @ turn, mode="complete")[0]
    values = np.pad(values, (0, len(vectors) - _SUPPORT_WIDTH))
    order = np.argsort(-values, kind="stable")
    return values[order].reshape(matrix.shape[:-1]), vectors.take(order, 1).reshape(matrix.shape)


def _small_support(matrix: Array) -> tuple[Array, Array] | None:
    """For one large matrix of low rank: a basis that holds its range, and the matrix in that basis.

    A fit to few settings is such a matrix, and this finds its eigenvalues in d^2 steps, not d^3.
    """
    d = matrix.shape[-1]
    if d < 8 * _SUPPORT_WIDTH or matrix.size != d * d:
        return None
    single = matrix.reshape(d, d)
    probes = np.random.default_rng(0).random((d, _SUPPORT_WIDTH)) - 0.5
    basis = np.linalg.qr(single @ probes)[0]
    small = dagger(basis) @ (single @ basis)
    rest = basis @ (small @ dagger(basis))
    rest -= single
    return (basis, small) if inner(rest, rest) <= 1e-27 * inner(small, small) else None


def eigenvalue_bounds(matrix: Array) -> tuple[float, float]:
    """The least and the greatest eigenvalue, or for a large matrix Gershgorin's bounds on them."""
    if len(matrix) <= 512:
        least, most = np.linalg.eigvalsh(matrix)[[0, -1]].round(12)
        return float(least), float(most)
    centres = matrix.diagonal().real
    radii = np.abs(matrix).sum(axis=1) - np.abs(centres)
    return float((centres - radii).min()), float((centres + radii).max())


def is_above(matrix: Array, bound: float) -> bool:
    """Whether every eigenvalue exceeds `bound`, by a Cholesky factorisation, which is quick."""
    try:
        np.linalg.cholesky(add_identity(matrix.copy(), -bound))
    except np.linalg.LinAlgError:
        return False
    return True


def compose(values: Array, vectors: Array) -> Array:
    """The inverse of `decompose`. Trailing zero eigenvalues cost nothing."""
    used = np.flatnonzero(values.reshape(-1, values.shape[-1]).any(axis=0))
    width = used[-1] + 1 if used.size else 1
    columns = np.ascontiguousarray(vectors[..., :width])
    return (columns * values[..., None, :width]) @ dagger(columns)


def kept_rank(values: Array, threshold: Array | float) -> Array:
    """How many of the descending `values` survive the paper's Algorithm 1.

    Keeping r of them shifts each by (1 - their sum) / r. The least survivor then falls as r
    grows, so the rank is a count and needs no loop. The largest eigenvalue always survives.
    """
    ranks = np.arange(1, values.shape[-1] + 1)
    least = values + (1 - np.cumsum(values, axis=-1)) / ranks
    return np.maximum((least >= np.asarray(threshold)[..., None]).sum(axis=-1), 1)


def truncate(values: Array, rank: Array | int) -> Array:
    """Keep the first `rank` values, shifted to sum to one, and zero the rest."""
    ranks = np.asarray(rank)[..., None]
    kept = np.arange(values.shape[-1]) < ranks
    shift = (1 - (values * kept).sum(axis=-1, keepdims=True)) / ranks
    return np.maximum(values + shift, 0) * kept


def nearest_state(matrix: Array, threshold: Array | float = 0.0) -> Array:
    """Project onto density matrices in Frobenius norm, dropping eigenvalues below `threshold`."""
    values, vectors = decompose(matrix)
    return compose(truncate(values, kept_rank(values, threshold)), vectors)


def nearest_unitary(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def chunks(count: int, entries_each: int, budget: int = 2**18) -> Iterator[slice]:
    """Split `count` items into near-equal runs of about `budget` entries, to stay in cache."""
    pieces = -(-count // max(1, budget // entries_each))
    for piece in range(pieces):
        yield slice(count * piece // pieces, count * (piece + 1) // pieces)
