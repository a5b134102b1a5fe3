"""The Wigner function of a state on N levels, as a finite sum of Hermite functions h_j:

    W(x, p) = sum over j + k < 2N - 1 of C[j, k] h_j(sqrt 2 x) h_k(sqrt 2 p) / sqrt pi

The sum is exact, so every effect that is built from it is that of the infinite space, restricted
to the N levels. It also separates x from p, which makes a grid cost two small matrix products.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from qtpipe.core.numerics.linalg import Array, from_real, to_real


def hermite_functions(points: Array, count: int, blur: float = 0.0) -> Array:
    """h_0 to h_(count - 1), on a new last axis, each convolved with noise of variance `blur`."""
    spread = 1 + blur
    values = np.zeros((count + 1, *np.shape(points)))  # the spare row serves as h_(-1)
    values[0] = np.exp(-np.square(points) / (2 * spread)) / np.sqrt(spread * np.sqrt(np.pi))
    for j in range(count - 1):
        rising = np.sqrt(2) * points * values[j] - np.sqrt(j) * (1 - blur) * values[j - 1]
        values[j + 1] = rising / (spread * np.sqrt(j + 1))
    return np.moveaxis(values[:count], 0, -1)


def bin_integrals(edges: Array, count: int, blur: float = 0.0) -> Array:
    """Their integrals, (..., bins, count), between the `edges` and out to infinity on each side."""
    far = np.full((*edges.shape[:-1], 1), 1e3 * np.sqrt(1 + blur))
    ends = np.concatenate([-far, np.clip(edges, -far, far), far], axis=-1)
    values = hermite_functions(ends, count, blur)
    below = np.zeros((*ends.shape, count + 1))
    below[..., 0] = np.sqrt(2 * np.sqrt(np.pi)) * ndtr(ends / np.sqrt(1 + blur))
    for j in range(count - 1):  # from sqrt 2 h_j' = sqrt j h_(j-1) - sqrt(j + 1) h_(j+1)
        rising = np.sqrt(j) * below[..., j - 1] - np.sqrt(2) * values[..., j]
        below[..., j + 1] = rising / np.sqrt(j + 1)
    return np.diff(below[..., :count], axis=-2)


@lru_cache(maxsize=4)
def beam_splitter(levels: int) -> Array:
    """B[t, j, m]: the amplitude of |j, t - j> behind a balanced beam splitter, for |m, t - m>."""
    terms = 2 * levels - 1
    found, block = np.zeros((terms, terms, levels)), np.ones((1, 1))
    found[0, 0, 0] = 1
    for total in range(1, terms):
        # Adding the photon through both ports at once keeps the recurrence stable.
        roots = np.sqrt(np.arange(total + 1))
        padded = np.pad(block, 1)
        first, second = roots[:, None] * padded[:-1], roots[::-1, None] * padded[1:]
        block = roots * (first + second)[:, :-1] + roots[::-1] * (first - second)[:, 1:]
        block /= total * np.sqrt(2)
        kept = slice(max(0, total - levels + 1), min(total + 1, levels))
        found[total, : total + 1, kept] = block[:, kept]
    return found


class WignerExpansion:
    """The map from a stack of Hermitian matrices to their C, which keeps inner products."""

    def __init__(self, levels: int) -> None:
        self.levels, self.terms = levels, 2 * levels - 1
        total, index = np.ogrid[: self.terms, : self.terms]
        self._blocks = beam_splitter(levels) * (-1.0) ** ((total - index) // 2)[..., None]
        # Entry (a, b) of either matrix belongs to the block a + b. Beyond a block's ends the
        # blocks are zero, so any entry may stand there.
        self._of_matrix = (index * levels + (total - index) % levels)[:, :levels]
        self._of_terms = index * self.terms + (total - index) % self.terms
        row, column = np.ogrid[: self.terms, : self.terms]
        self._to_terms = (row + column) % self.terms * self.terms + row
        self._to_matrix = ((row + column) * levels + row)[:levels, :levels]

    def apply(self, matrix: Array) -> Array:
        entries = to_real(matrix).reshape(-1, self.levels**2).T
        mixed = (self._blocks @ entries[self._of_matrix]).reshape(self.terms**2, -1)
        return mixed.T.take(self._to_terms, axis=1).reshape(*matrix.shape[:-2], self.terms, -1)

    def adjoint(self, terms: Array) -> Array:
        entries = terms.reshape(-1, self.terms**2).T
        mixed = self._blocks.swapaxes(1, 2) @ entries[self._of_terms]
        packed = mixed.reshape(self.terms * self.levels, -1).T.take(self._to_matrix, axis=1)
        return from_real(packed.reshape(*terms.shape[:-2], self.levels, self.levels))
