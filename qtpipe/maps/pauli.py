"""The map of Pauli settings, applied through their tensor structure."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from qtpipe.maps.linear_map import Combine, LinearMap
from qtpipe.maps.pauli_table import TableMap
from qtpipe.numerics.kronecker import apply_kronecker, in_pairs
from qtpipe.numerics.linalg import Array
from qtpipe.numerics.paulis import pauli_expectations, pauli_sum

# [setting, outcome, Pauli]: the effect of an outcome is (I +- X)/2, (I +- Y)/2 or (I +- Z)/2.
_IDEAL_QUBIT = np.array([[[1, *(sign * axis)] for sign in (1, -1)] for axis in np.eye(3)]) / 2


class PauliMap(LinearMap):
    """`indices` picks settings from the full list; `readout` has one (2, 2) matrix per qubit."""

    def __init__(self, qubits: int, indices: Array | None, readout: Array | None) -> None:
        if indices is not None and np.array_equal(indices, np.arange(3**qubits)):
            indices = None
        super().__init__(2**qubits, 3**qubits if indices is None else len(indices), 2**qubits)
        self.qubits, self.indices, self.readout = qubits, indices, readout
        self._table_map, self._grams, self.gram_inverses = (
            _ideal_maps(qubits) if readout is None else _maps([c @ _IDEAL_QUBIT for c in readout])
        )

    def apply(self, matrix: Array) -> Array:
        table = self._table_map.forward(pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:])))
        if self.indices is not None:
            table = table.take(self.indices, axis=1)
        return table.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        matrices = pauli_sum(self._table_map.backward(self._with_all_settings(table)))
        return matrices.reshape(*table.shape[:-2], self.dimension, self.dimension)

    def arrange(self, table: Array) -> Array:
        return self._table_map.arrange(self._with_all_settings(table))

    def pull_back(self, matrix: Array, combine: Combine, arranged: Array) -> Array:
        return pauli_sum(self._table_map.pull_back(pauli_expectations(matrix), combine, arranged))

    def _with_all_settings(self, table: Array) -> Array:
        stack = table.reshape(-1, self.settings, self.outcomes)
        if self.indices is None:
            return stack
        padded = np.zeros((len(stack), 3**self.qubits, self.outcomes))
        padded[:, self.indices] = stack
        return padded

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
