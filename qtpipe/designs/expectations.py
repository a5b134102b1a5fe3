"""Pauli strings measured one at a time, each with the outcomes +1 and -1."""

from functools import cached_property

import numpy as np

from qtpipe.designs.base import Design
from qtpipe.designs.inversion import GeneralDesign
from qtpipe.numerics.linalg import Array
from qtpipe.numerics.paulis import pauli_expectations, pauli_name, pauli_sum


class ExpectationDesign(GeneralDesign):
    """Setting s has the effects (I +- v P) / 2, for the string P = paulis[s] and v = contrast[s].

    The contrast is what a calibration reads on a +1 eigenstate, and 1 for a perfect readout.
    """

    def __init__(self, qubits: int, paulis: Array, contrast: Array) -> None:
        super().__init__(2**qubits, len(paulis), 2)
        self._qubits, self.paulis, self.contrast = qubits, paulis, contrast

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

    @cached_property
    def _weights(self) -> Array:
        """The Gram matrix, which is diagonal in the Pauli strings."""
        weights = np.bincount(self.paulis, self.contrast**2, self.dimension**2)
        weights[0] = self.settings
        return weights * self.dimension**2 / 2

    @property
    def inverts_directly(self) -> bool:
        return True

    def gram(self, matrix: Array) -> Array:
        return self.adjoint(self.apply(matrix))

    def solve_gram(self, matrix: Array) -> Array:
        values = pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:]))
        solved = values / np.where(self._weights > 0, self._weights, np.inf)
        return pauli_sum(solved).reshape(matrix.shape)

    def approximate_solve_gram(self, matrix: Array) -> Array:
        return self.solve_gram(matrix)

    @cached_property
    def unmeasured(self) -> str | None:
        missing = np.flatnonzero(self._weights == 0)
        if not missing.size:
            return None
        names = ", ".join(pauli_name(index, self._qubits) for index in missing[:8])
        more = ", ..." if len(missing) > 8 else ""
        return f"{len(missing)} of the {4**self._qubits - 1} Pauli strings ({names}{more})"

    def _select(self, settings: Array) -> Design:
        return ExpectationDesign(self._qubits, self.paulis[settings], self.contrast[settings])

    def setting_name(self, index: int) -> str:
        return pauli_name(self.paulis[index], self._qubits)

    def row_name(self, setting: int, outcome: int) -> str:
        return f"{self.setting_name(setting)} {'+-'[outcome]}1"

    def arrays(self) -> dict[str, Array]:
        names = np.array([self.setting_name(index) for index in range(self.settings)], "S")
        return {"paulis": names, "contrast": self.contrast}

    def describe(self) -> str:
        return f"{self.settings} Pauli expectation values of {self._qubits}-qubit states"
