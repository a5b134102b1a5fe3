"""`spectrum` and `decompose` of numerics/linalg.py, for loops over stacks of small matrices.

The core works on several matrices at once, where LAPACK spends most of its time starting on each.
The results agree up to rounding, and to the phases of the eigenvectors.
"""

from functools import cached_property

import numpy as np

from qtpipe.core.native.library import core
from qtpipe.core.numerics.linalg import Array, compose, decompose, kept_rank, spectrum, truncate
from qtpipe.core.states.losses import Decomposition, Pair

_LARGEST_DIMENSION = 32


def spectra(matrices: Array) -> Array:
    values = np.empty(matrices.shape[:-1])
    return values if _in_the_core(matrices, values, None) else spectrum(matrices)


def decompositions(matrices: Array) -> Decomposition:
    values, vectors = np.empty(matrices.shape[:-1]), np.empty(matrices.shape, complex)
    return (values, vectors) if _in_the_core(matrices, values, vectors) else decompose(matrices)


def nearest_states(matrices: Array, threshold: Array | float = 0.0) -> Array:
    values, vectors = decompositions(matrices)
    return compose(truncate(values, kept_rank(values, threshold)), vectors)


class StackedPair(Pair):
    """A `Pair` of many estimates."""

    @cached_property
    def error_spectrum(self) -> Array:
        return spectra(self.estimate - self.truth)

    @cached_property
    def decompositions(self) -> tuple[Decomposition, Decomposition]:
        return decompositions(self.estimate), decompositions(self.truth)


def _in_the_core(matrices: Array, values: Array, vectors: Array | None) -> bool:
    """Fill in the results, or return False."""
    rows, d = matrices.shape[-2:]
    if not (
        0 < rows == d <= _LARGEST_DIMENSION and matrices.dtype == complex and (library := core())
    ):
        return False
    stack = np.ascontiguousarray(matrices)
    places = values.ctypes.data, None if vectors is None else vectors.ctypes.data
    return not library.qt_decompose(stack.ctypes.data, values.size // d, d, *places)
