"""Maps with no structure to use, held as their effects or their kets."""

from functools import cached_property

import numpy as np

from qtpipe.core.maps.linear_map import Combine, LinearMap
from qtpipe.core.numerics.linalg import Array, chunks, dagger, from_real, hermitian_part, to_real

# Written-out effects need a quarter of the arithmetic, so they replace kets up to this size.
_MAX_MATRIX_ENTRIES = 2**23
_ROUGH_ABOVE = 2**17  # entries. The compiled core takes smaller maps, in full precision.


class EffectMap(LinearMap):
    """`effects` is (settings, outcomes, d, d). `rows` has each as a real vector of length d^2."""

    stack_entries = 2**19  # a larger stack shares the cost of reading the effects

    def __init__(self, effects: Array) -> None:
        settings, outcomes, dimension, _ = effects.shape
        super().__init__(dimension, settings, outcomes)
        self.rows = to_real(effects).reshape(settings * outcomes, -1)

    def apply(self, matrix: Array) -> Array:
        flat = to_real(matrix).reshape(-1, self.dimension**2) @ self.rows.T
        return flat.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        flat = table.reshape(-1, len(self.rows)) @ self.rows
        return from_real(flat.reshape(*table.shape[:-2], self.dimension, self.dimension))

    @cached_property
    def gram_matrix(self) -> Array:
        return self.rows.T @ self.rows

    @cached_property
    def rough(self) -> LinearMap:
        return _SinglePrecision(self) if self.rows.size > _ROUGH_ABOVE else self


class _SinglePrecision(LinearMap):
    """Its products take half the time."""

    def __init__(self, exact: EffectMap) -> None:
        super().__init__(exact.dimension, exact.settings, exact.outcomes)
        self._rows = exact.rows.astype(np.float32)

    def apply(self, matrix: Array) -> Array:
        flat = to_real(matrix).astype(np.float32).reshape(-1, self.dimension**2) @ self._rows.T
        return flat.astype(float).reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        flat = (table.astype(np.float32).reshape(-1, len(self._rows)) @ self._rows).astype(float)
        return from_real(flat.reshape(*table.shape[:-2], self.dimension, self.dimension))


class KetMap(LinearMap):
    """The effect of setting s and outcome o is |ket><ket| for ket = kets[s, o]."""

    def __init__(self, kets: Array) -> None:
        settings, outcomes, dimension = kets.shape
        super().__init__(dimension, settings, outcomes)
        self.kets = np.ascontiguousarray(kets, complex)
        self._rows = self.kets.reshape(-1, dimension)
        self.acts_on_factors = self.kets.size * dimension > _MAX_MATRIX_ENTRIES
        if not self.acts_on_factors:
            self.stack_entries = EffectMap.stack_entries

    @cached_property
    def _dense(self) -> EffectMap | None:
        columns = self.kets[..., None]
        return None if self.acts_on_factors else EffectMap(columns * dagger(columns))

    @cached_property
    def gram_matrix(self) -> Array:
        return self._dense.gram_matrix if self._dense else super().gram_matrix

    @property
    def rough(self) -> LinearMap:
        return self._dense.rough if self._dense else self

    def apply(self, matrix: Array) -> Array:
        if self._dense:
            return self._dense.apply(matrix)
        stack = matrix.reshape(-1, self.dimension, self.dimension)
        table = np.empty((len(stack), len(self._rows)))
        for part in chunks(len(self._rows), self.dimension, 2**16):
            kets = self._rows[part]
            for row, single in zip(table, stack, strict=True):
                row[part] = np.vecdot(kets.view(float), (kets @ single.T).view(float))
        return table.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        if self._dense:
            return self._dense.adjoint(table)
        rows = table.reshape(-1, len(self._rows))
        stack = np.zeros((len(rows), self.dimension, self.dimension), complex)
        for part in chunks(len(self._rows), self.dimension, 2**16):
            kets = self._rows[part]
            bras = kets.conj().view(float)
            for row, single in zip(rows, stack, strict=True):
                single += kets.T @ (row[part, None] * bras).view(complex)
        return hermitian_part(stack).reshape(*table.shape[:-2], self.dimension, self.dimension)

    def pull_back_factor(self, root: Array, combine: Combine, arranged: Array) -> Array:
        pulled = np.zeros_like(root)
        for out, factor, table in zip(pulled, root.conj(), arranged, strict=True):
            for part in chunks(len(self._rows), self.dimension, 2**17):
                overlaps = (self._rows[part] @ factor).view(float)
                weights = combine(np.vecdot(overlaps, overlaps), table.reshape(-1)[part])
                out += self._rows[part].T @ (overlaps * weights[:, None]).view(complex).conj()
        return pulled
