"""The map of Pauli strings that are measured one at a time."""

import numpy as np

from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum


class ExpectationMap(LinearMap):
    """Setting s has the effects (I +- v P) / 2, for P = paulis[s] and v = contrast[s]."""

    def __init__(self, qubits: int, paulis: Array, contrast: Array) -> None:
        super().__init__(2**qubits, len(paulis), 2)
        self.qubits, self.paulis, self.contrast = qubits, paulis, contrast

    def apply(self, matrix: Array) -> Array:
        values = pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:]))
        signal = values[:, self.paulis] * self.contrast
        table = np.stack([values[:, :1] + signal, values[:, :1] - signal], axis=-1) / 2
        return table.reshape(*matrix.shape[:-2], self.settings, 2)

    def adjoint(self, table: Array) -> Array:
        stack = np.asarray(table, float).reshape(-1, self.settings, 2) / 2
        coefficients = np.zeros((len(stack), self.dimension**2))
        coefficients[:, 0] = stack.sum(axis=(1, 2))
        signal = (stack[..., 0] - stack[..., 1]) * self.contrast
        np.add.at(coefficients.T, self.paulis, signal.T)
        return pauli_sum(coefficients).reshape(*table.shape[:-2], self.dimension, self.dimension)

    def gram(self, matrix: Array) -> Array:
        return self.adjoint(self.apply(matrix))  # which is cheaper than a product with the matrix
