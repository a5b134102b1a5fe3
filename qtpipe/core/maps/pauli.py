"""The map of Pauli settings, applied through their tensor structure."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from qtpipe.core.maps.axes import Axes
from qtpipe.core.maps.linear_map import Combine, LinearMap
from qtpipe.core.maps.pauli_list import ListMap
from qtpipe.core.maps.pauli_table import TableMap
from qtpipe.core.numerics.kronecker import apply_kronecker, in_pairs
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum

# [setting, outcome, Pauli]: the effect of an outcome is (I +- X)/2, (I +- Y)/2 or (I +- Z)/2.
_IDEAL_QUBIT = np.array([[[1, *(sign * axis)] for sign in (1, -1)] for axis in np.eye(3)]) / 2


class PauliMap(LinearMap):
    """`indices` picks settings from the full list; `readout` has one (2, 2) matrix per qubit."""

    def __init__(self, qubits: int, indices: Array | None, readout: Array | None) -> None:
        if indices is not None and np.array_equal(indices, np.arange(3**qubits)):
            indices = None
        super().__init__(2**qubits, 3**qubits if indices is None else len(indices), 2**qubits)
        self.qubits, self.indices, self.readout = qubits, indices, readout
        whole, self._grams, self.gram_inverses = (
            _ideal_maps(qubits) if readout is None else _maps([c @ _IDEAL_QUBIT for c in readout])
        )
        # [qubit, outcome, (I, the measured Pauli)]
        ideal = np.array([[0.5, 0.5], [0.5, -0.5]])
        self.readings = np.tile(ideal, (qubits, 1, 1)) if readout is None else readout @ ideal
        self._table_map = whole if indices is None else ListMap(list(self.readings), self.letters)
        self.acts_on_factors = indices is not None and 32 * self.settings <= self.dimension

    @property
    def letters(self) -> Array:
        """(settings, qubits), with 0 for X, 1 for Y and 2 for Z."""
        indices = np.arange(self.settings) if self.indices is None else self.indices
        return indices[:, None] // 3 ** np.arange(self.qubits)[::-1] % 3

    @cached_property
    def axes(self) -> Axes:
        offsets, contrasts = self.readings[:, 0].T
        vectors = np.eye(3)[self.letters] * contrasts[:, None]
        return Axes(np.dstack([np.broadcast_to(offsets, vectors.shape[:2]), vectors]))

    def apply(self, matrix: Array) -> Array:
        table = self._table_map.forward(pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:])))
        return table.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        sums = self._table_map.backward(table.reshape(-1, self.settings, self.outcomes))
        return pauli_sum(sums).reshape(*table.shape[:-2], self.dimension, self.dimension)

    def arrange(self, table: Array) -> Array:
        return self._table_map.arrange(table)

    def pull_back(self, matrix: Array, combine: Combine, arranged: Array) -> Array:
        return pauli_sum(self._table_map.pull_back(pauli_expectations(matrix), combine, arranged))

    def pull_back_factor(self, root: Array, combine: Combine, arranged: Array) -> Array:
        return self.axes.pull_back_factor(root, combine, arranged)

    def gram(self, matrix: Array) -> Array:
        if self.settings < 3**self.qubits:
            return self.adjoint(self.apply(matrix))
        return in_pauli_basis(self._grams, matrix)


def _maps(factors: Sequence[Array]) -> tuple[TableMap, list[Array], list[Array]]:
    """The measurement map, and the factors of its Gram matrix and of that one's inverse."""
    grams = [np.einsum("soa,sob->ab", factor, factor) for factor in factors]
    # The 4 undoes the factor of 2 per qubit from each of the two changes of basis.
    inverses = [np.linalg.inv(4 * gram) for gram in grams]
    return TableMap(factors), in_pairs(grams), in_pairs(inverses)


@cache
def _ideal_maps(qubits: int) -> tuple[TableMap, list[Array], list[Array]]:
    return _maps([_IDEAL_QUBIT] * qubits)


def in_pauli_basis(factors: Sequence[Array], matrix: Array) -> Array:
    """Apply a Kronecker product to the coefficients of the Pauli strings in `matrix`."""
    expectations = pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:]))
    return pauli_sum(apply_kronecker(factors, expectations)).reshape(matrix.shape)
