"""The map of settings in which each qubit has its own measurement, a few qubits at a time."""

from functools import reduce

import numpy as np

from qtpipe.core.maps.axes import Axes
from qtpipe.core.maps.linear_map import Combine, LinearMap
from qtpipe.core.numerics.kronecker import kron_each
from qtpipe.core.numerics.linalg import Array, chunks
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum

GROUP_QUBITS = 3  # whose effects are multiplied out, and applied together


class LocalMap(LinearMap):
    """`factors[s, q, o]` has the Pauli coefficients of outcome o on qubit q in setting s."""

    def __init__(self, factors: Array) -> None:
        settings, qubits, outcomes, _ = factors.shape
        super().__init__(2**qubits, settings, outcomes**qubits)
        self.qubits, self.outcomes_per_qubit = qubits, outcomes
        self._groups = [
            reduce(kron_each, factors[:, first : first + GROUP_QUBITS].swapaxes(0, 1))
            for first in range(0, qubits, GROUP_QUBITS)
        ]
        self.axes = Axes(factors[:, :, 0]) if outcomes == 2 else None
        self.acts_on_factors = outcomes == 2 and qubits >= 9

    def _parts(self, batch: int) -> list[slice]:
        _, outcomes, paulis = self._groups[0].shape
        return list(chunks(self.settings, batch * outcomes * self.dimension**2 // paulis, 2**21))

    def apply(self, matrix: Array) -> Array:
        first, *others = self._groups
        source = pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:]))
        batch = len(source)
        table = np.empty((batch, self.settings, self.outcomes))
        for part in self._parts(batch):
            size, done, paulis = first[part].shape
            work = _times(first[part].reshape(-1, paulis), source.reshape(batch, paulis, -1))
            for group in others:
                _, outcomes, paulis = group.shape
                work = _times(group[part, None], work.reshape(batch, size, done, paulis, -1))
                done *= outcomes
            table[:, part] = work.reshape(batch, size, -1)
        return table.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        stack = table.reshape(-1, self.settings, self.outcomes)
        matrices = pauli_sum(self._backward(self._groups, stack))
        return matrices.reshape(*table.shape[:-2], self.dimension, self.dimension)

    def _backward(self, groups: list[Array], stack: Array) -> Array:
        (first, *others), batch = groups, len(stack)
        total = np.zeros((batch, self.dimension**2))
        for part in self._parts(batch):
            work, size, done = stack[:, part], part.stop - part.start, self.outcomes
            for group in reversed(others):
                done //= group.shape[1]
                blocks = work.reshape(batch, size, done, group.shape[1], -1)
                work = _times(group[part, None].swapaxes(-1, -2), blocks)
            rows = first[part].reshape(size * done, -1)
            total += _times(rows.T, work.reshape(batch, len(rows), -1)).reshape(batch, -1)
        return total

    def pull_back_factor(self, root: Array, combine: Combine, arranged: Array) -> Array:
        if self.axes is None:
            return super().pull_back_factor(root, combine, arranged)
        return self.axes.pull_back_factor(root, combine, arranged)

    def gram_diagonal(self) -> Array:
        """The diagonal of `gram` in the basis of Pauli strings, (1, d^2), times d."""
        ones = np.ones((1, self.settings, self.outcomes))
        return self._backward([group**2 for group in self._groups], ones) * self.dimension**2


def _times(factor: Array, blocks: Array) -> Array:
    """factor @ blocks. Blocks of one column are joined first, since tiny products are slow."""
    if blocks.shape[-1] > 1:
        return factor @ blocks
    return blocks[..., 0] @ (factor if factor.ndim == 2 else factor[:, 0]).swapaxes(-1, -2)
