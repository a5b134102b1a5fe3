"""From a mode's density matrix to the probabilities of homodyne, heterodyne and parity outcomes."""

import numpy as np

from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.modes.hermite import (
    WignerExpansion,
    beam_splitter,
    bin_integrals,
    hermite_functions,
)
from qtpipe.core.numerics.linalg import Array, add_identity, each, hermitian_part, trace

# Each bin has at least this probability. The sums below are exact only to about 1e-15.
_FLOOR = 1e-13


class HomodyneMap(LinearMap):
    """A setting is a phase, or a group of nearby ones, and an outcome is a bin of the quadrature.

    `harmonics[s, d]` is the mean of exp(i d phase) over the samples of a setting. The `edges` are
    shared, or have a row for each setting.
    """

    def __init__(self, levels: int, harmonics: Array, edges: Array, efficiency: float) -> None:
        super().__init__(levels, len(harmonics), edges.shape[-1] + 1)
        terms = 2 * levels - 1
        # Loss shrinks the quadrature and adds the vacuum's noise, which is a blur of its bins.
        bins = bin_integrals(edges * np.sqrt(2 / efficiency), terms, 1 / efficiency - 1)
        self._bins = np.ascontiguousarray(bins.swapaxes(-1, -2)) / np.sqrt(2)
        # _products[d, n] expands h_(n+d)(x) h_n(x) in the h_j(sqrt 2 x).
        d, n = np.ogrid[:levels, :levels]
        self._rows, self._columns = (n + d) % levels, n
        total = self._rows + n
        at_zero = hermite_functions(np.zeros(()), terms)[total[..., None] - np.arange(terms)]
        products = beam_splitter(levels)[total, :, self._rows] * at_zero
        self._products = products * ((n + d < levels) * np.where(d, 2, 1))[..., None]
        self._phases = np.ascontiguousarray(harmonics[:, :levels]).view(float)

    def apply(self, matrix: Array) -> Array:
        stack, levels = matrix.reshape(-1, self.dimension, self.dimension), self.dimension
        diagonals = np.ascontiguousarray(np.moveaxis(stack, 0, -1)[self._rows, self._columns])
        parts = diagonals.astype(complex, copy=False).view(float).swapaxes(1, 2) @ self._products
        parts = parts.reshape(levels, len(stack), 2, -1).swapaxes(0, 1)
        terms = self._phases @ parts.reshape(len(stack), 2 * levels, -1)
        table = _times(terms, self._bins)
        table += _FLOOR * each(trace(stack))
        return table.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        stack, levels = table.reshape(-1, self.settings, self.outcomes), self.dimension
        parts = self._phases.T @ _times(stack, self._bins.swapaxes(-1, -2))
        parts = parts.reshape(len(stack), levels, 2, -1).transpose(1, 3, 0, 2)
        diagonals = (self._products @ parts.reshape(levels, -1, 2 * len(stack))).view(complex)
        lower = np.empty((len(stack), levels, levels), complex)
        lower[:, self._rows, self._columns] = np.moveaxis(diagonals, -1, 0)
        matrix = add_identity(hermitian_part(lower), _FLOOR * stack.sum(axis=(1, 2)))
        return matrix.reshape(*table.shape[:-2], levels, levels)


def _times(rows: Array, factor: Array) -> Array:
    """(stack, settings, a) times (a, b), or times an (a, b) for each setting."""
    return rows @ factor if factor.ndim == 2 else (rows.swapaxes(0, 1) @ factor).swapaxes(0, 1)


class HeterodyneMap(LinearMap):
    """One setting, whose outcomes are the cells of a histogram over alpha, Im alpha fastest."""

    def __init__(self, levels: int, re_edges: Array, im_edges: Array, added_noise: float) -> None:
        super().__init__(levels, 1, (len(re_edges) + 1) * (len(im_edges) + 1))
        self._expansion = WignerExpansion(levels)
        terms, blur = self._expansion.terms, 1 + 2 * added_noise
        self._re = bin_integrals(2 * re_edges, terms, blur) / (2 * np.sqrt(np.pi))
        self._im = bin_integrals(2 * im_edges, terms, blur)

    def apply(self, matrix: Array) -> Array:
        cells = self._re @ self._expansion.apply(matrix) @ self._im.T
        return cells.reshape(*matrix.shape[:-2], 1, -1) + _FLOOR * each(trace(matrix))

    def adjoint(self, table: Array) -> Array:
        cells = table.reshape(*table.shape[:-2], len(self._re), len(self._im))
        matrix = self._expansion.adjoint(self._re.T @ cells @ self._im)
        return add_identity(matrix, _FLOOR * table.sum(axis=(-1, -2)))


class DisplacedParity:
    """The mean parity of D(-alpha) rho D(alpha) at each point, which is W(alpha) pi / 2."""

    def __init__(self, levels: int, points: Array) -> None:
        self._expansion = WignerExpansion(levels)
        (re, row), (im, column) = (
            np.unique(x.round(12), return_inverse=True) for x in (points.real, points.imag)
        )
        is_grid = len(re) * len(im) <= 8 * len(points)
        self._cells = row * len(im) + column if is_grid else None
        re, im = (re, im) if is_grid else (points.real, points.imag)
        self._re = np.sqrt(np.pi) * hermite_functions(2 * re, self._expansion.terms)
        self._im = np.ascontiguousarray(hermite_functions(2 * im, self._expansion.terms))

    def apply(self, matrix: Array) -> Array:
        rows = self._re @ self._expansion.apply(matrix)
        if self._cells is None:
            return np.vecdot(rows, self._im)
        return (rows @ self._im.T).reshape(*matrix.shape[:-2], -1).take(self._cells, axis=-1)

    def adjoint(self, weights: Array) -> Array:
        if self._cells is None:
            return self._expansion.adjoint(self._re.T @ (weights[..., None] * self._im))
        shape, stack = (len(self._re), len(self._im)), weights.reshape(-1, len(self._cells))
        grids = np.array([np.bincount(self._cells, x, shape[0] * shape[1]) for x in stack])
        grids = grids.reshape(*weights.shape[:-1], *shape)
        return self._expansion.adjoint(self._re.T @ grids @ self._im)


class ParityMap(LinearMap):
    """A setting is a displacement, and its outcomes are even and odd.

    Their difference has the mean `contrast` times the parity, plus `offset`. The matrix may have
    `spare` levels after the mode's, each of which reads as that parity wherever it is displaced.
    Weight on them lowers the contrast and moves the offset, so a convex fit can find both.
    """

    def __init__(
        self, levels: int, points: Array, contrast: float, offset: float, spare: tuple[int, ...]
    ) -> None:
        super().__init__(levels + len(spare), len(points), 2)
        self._parity, self._levels = DisplacedParity(levels, points), levels
        self._contrast, self._offset = contrast * (1 - _FLOOR), offset
        self._spare = np.array([0] * levels + list(spare))

    def apply(self, matrix: Array) -> Array:
        own, weights = matrix[..., : self._levels, : self._levels], matrix.diagonal(0, -1, -2).real
        constant = weights @ (self._contrast * self._spare + self._offset)
        mean = self._contrast * self._parity.apply(own) + constant[..., None]
        total = weights.sum(axis=-1, keepdims=True)
        return np.stack([total + mean, total - mean], axis=-1) / 2

    def adjoint(self, table: Array) -> Array:
        excess, size = (table[..., 0] - table[..., 1]) / 2, self.dimension
        matrix = np.zeros((*table.shape[:-2], size, size), complex)
        matrix[..., : self._levels, : self._levels] = self._parity.adjoint(self._contrast * excess)
        diagonal = np.einsum("...ii->...i", matrix)
        diagonal += excess.sum(-1, keepdims=True) * (self._contrast * self._spare + self._offset)
        return add_identity(matrix, table.sum(axis=(-1, -2)) / 2)
