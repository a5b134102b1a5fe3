"""Designs whose effects have rank one: given and random orthonormal bases."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.basics.limits import MAX_BASIS_QUBITS, MAX_DESIGN_ENTRIES, check_entries
from qtpipe.basics.seeds import Seed, generator
from qtpipe.designs.base import Design
from qtpipe.designs.effects import EffectDesign
from qtpipe.designs.inversion import GeneralDesign
from qtpipe.errors import InputError, finite_array, whole_number
from qtpipe.numerics.linalg import INPUT_ROUNDING, Array, chunks, dagger, hermitian_part
from qtpipe.states.random import haar_isometries

# A real design matrix needs a quarter of the arithmetic, so it is used while it stays this small.
_MAX_MATRIX_ENTRIES = 2**23


def basis_design(unitaries: ArrayLike) -> Design:
    """Projective measurements. `unitaries[s][:, o]` is the vector of outcome o in setting s.

    The shape is (settings, d, d), for any d >= 2.

    >>> basis_design([np.eye(3)]).probabilities(np.diag([0.5, 0.5, 0.0])).tolist()
    [[0.5, 0.5, 0.0]]
    """
    array = finite_array(unitaries, "bases", complex)
    if array.ndim != 3 or array.shape[1] != array.shape[2] or array.shape[1] < 2 or not array.size:
        raise InputError(f"bases have shape {array.shape}; expected (settings, d, d), d >= 2")
    check_entries(array.size, MAX_DESIGN_ENTRIES, "the bases")
    identity = np.eye(array.shape[1])
    excess = dagger(array) @ array - identity
    defect = np.abs(excess).max(axis=(1, 2))
    if not defect.max() <= INPUT_ROUNDING:
        raise InputError(
            f"basis {defect.argmax()} is not unitary: U*U differs from the identity by "
            f"{defect.max():.2g}"
        )
    if defect.max() > 1e-14:
        # The series of (U*U)^(-1/2) takes out rounding, as the certificates assume exact bases.
        array = array @ (identity - excess / 2 + 3 / 8 * excess @ excess)
    return KetDesign(array.swapaxes(1, 2))


def random_design(qubits: int, bases: int, seed: Seed = None) -> Design:
    """Measurements in `bases` Haar-random bases. It takes 2**qubits + 1 to fix a state."""
    dimension = 2 ** whole_number(qubits, "qubits, with random bases,", 1, MAX_BASIS_QUBITS)
    bases = whole_number(bases, "the number of bases", 1)
    check_entries(bases * dimension**2, MAX_DESIGN_ENTRIES, "the bases")
    unitaries = haar_isometries((bases, dimension, dimension), generator(seed))
    return KetDesign(unitaries.swapaxes(1, 2), is_generic=True)


class KetDesign(GeneralDesign):
    """The effect of setting s and outcome o is |ket><ket| for ket = kets[s, o]."""

    def __init__(self, kets: Array, is_generic: bool = False) -> None:
        """Random bases are generic: enough of them are sure to determine the state."""
        self._is_generic = is_generic
        settings, outcomes, dimension = kets.shape
        super().__init__(dimension, settings, outcomes)
        self._kets = np.ascontiguousarray(kets, complex).reshape(-1, dimension)

    @cached_property
    def _dense(self) -> EffectDesign | None:
        if self._kets.size * self.dimension > _MAX_MATRIX_ENTRIES:
            return None
        kets = self._kets.reshape(self.settings, self.outcomes, self.dimension, 1)
        return EffectDesign(kets * dagger(kets))

    @cached_property
    def _gram_matrix(self) -> Array:
        return self._dense._gram_matrix if self._dense else super()._gram_matrix

    def apply(self, matrix: Array) -> Array:
        if self._dense:
            return self._dense.apply(matrix)
        stack = matrix.reshape(-1, self.dimension, self.dimension)
        table = np.empty((len(stack), len(self._kets)))
        for part in chunks(len(self._kets), self.dimension, 2**16):
            kets = self._kets[part]
            for row, single in zip(table, stack, strict=True):
                row[part] = np.vecdot(kets.view(float), (kets @ single.T).view(float))
        return table.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        if self._dense:
            return self._dense.adjoint(table)
        rows = table.reshape(-1, len(self._kets))
        stack = np.zeros((len(rows), self.dimension, self.dimension), complex)
        for part in chunks(len(self._kets), self.dimension, 2**16):
            kets = self._kets[part]
            bras = kets.conj().view(float)
            for row, single in zip(rows, stack, strict=True):
                single += kets.T @ (row[part, None] * bras).view(complex)
        return hermitian_part(stack).reshape(*table.shape[:-2], self.dimension, self.dimension)

    @property
    def acts_on_factors(self) -> bool:
        return self._dense is None

    def pull_back_factor(
        self, root: Array, combine: Callable[[Array, Array], Array], arranged: Array
    ) -> Array:
        pulled = np.zeros_like(root)
        for out, factor, table in zip(pulled, root.conj(), arranged, strict=True):
            for part in chunks(len(self._kets), self.dimension, 2**17):
                overlaps = (self._kets[part] @ factor).view(float)
                weights = combine(np.vecdot(overlaps, overlaps), table.reshape(-1)[part])
                out += self._kets[part].T @ (overlaps * weights[:, None]).view(complex).conj()
        return pulled

    def _recovers_a_probe(self) -> bool:
        return self._is_generic or super()._recovers_a_probe()

    def _select(self, settings: Array) -> Design:
        return KetDesign(self._kets.reshape(self.settings, self.outcomes, -1)[settings])

    def arrays(self) -> dict[str, Array]:
        return {"bases": self._kets.reshape(self.settings, self.outcomes, -1).swapaxes(1, 2)}

    def describe(self) -> str:
        return f"{self.settings} bases in dimension {self.dimension}"
