"""Multiplying by a Kronecker product without forming it."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from qtpipe.core.numerics.linalg import Array


def in_pairs(factors: Sequence[Array]) -> list[Array]:
    """Multiply out neighbouring factors: fewer passes over memory, still cheap to apply."""
    ends = range(len(factors), 0, -2)
    return [reduce(np.kron, factors[max(0, end - 2) : end]) for end in reversed(ends)]


def kron_each(left: Array, right: Array) -> Array:
    """The Kronecker product of each pair of matrices in two stacks."""
    product = left[:, :, None, :, None] * right[:, None, :, None, :]
    return product.reshape(len(left), left.shape[1] * right.shape[1], -1)


def are_products(vectors: Array, size: int) -> bool:
    """Whether each row is a Kronecker product of vectors of this size, up to rounding in a file."""
    squared_lengths, before = np.vecdot(vectors, vectors).real, 1
    while before * size < vectors.shape[1]:
        blocks = vectors.reshape(len(vectors), before, size, -1)
        reduced = np.einsum("rbia,rbja->rij", blocks, blocks.conj())
        if ((np.abs(reduced) ** 2).sum(axis=(1, 2)) < 0.999 * squared_lengths**2).any():
            return False
        before *= size
    return True


def apply_kronecker(factors: Sequence[Array], vectors: Array) -> Array:
    """Multiply each row of `vectors` by the Kronecker product of `factors`."""
    batch, result = len(vectors), vectors
    done = batch
    for factor in factors[:-1]:
        result = factor @ result.reshape(done, factor.shape[1], -1)
        done *= len(factor)
    return (result.reshape(done, -1) @ factors[-1].T).reshape(batch, -1)
