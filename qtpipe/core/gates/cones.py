"""What makes a model physical: matrices, each linear in the parameters, that must be positive."""

from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array, chunks, hermitian_part
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum


class Cone(NamedTuple):
    """A stack of matrices: `constant` times I, plus signs * values[columns] times Pauli strings.

    Each row of `columns` is a run of consecutive parameters, and makes one matrix.
    """

    size: int  # of a matrix
    constant: float
    columns: Array
    strings: Array  # the index of each column's string
    signs: Array | float = 1.0

    def at(self, values: Array) -> Array:
        return self.change(values) + self.constant * np.eye(self.size)

    def change(self, step: Array) -> Array:
        coefficients = np.zeros((len(self.columns), self.size**2))
        np.add.at(coefficients.T, self.strings, (self.signs * step[self.columns]).T)
        return pauli_sum(coefficients)

    def add_adjoint(self, matrices: Array, gradient: Array) -> None:
        gradient[self.columns] += self.signs * pauli_expectations(matrices)[:, self.strings]

    def add_curvature(self, left: Array, right: Array, hessian: Array) -> None:
        """Add Re Tr(A_i left A_j right), where A_i is the change for parameter i."""
        signs = np.broadcast_to(self.signs, self.strings.shape)
        size, firsts, width = self.size, self.columns[:, 0], len(self.strings)
        for part in chunks(width, left.size, 2**15):
            strings = _strings(size)[self.strings[part]].reshape(-1, size)
            moved = left[:, None] @ (strings @ right).reshape(len(left), -1, size, size)
            rows = pauli_expectations(hermitian_part(moved).reshape(-1, size, size))
            rows = rows.take(self.strings, axis=1).reshape(len(left), -1, width)
            for first, own in zip(firsts, rows * (signs[part, None] * signs), strict=True):
                hessian[first : first + width, first : first + width][part] += own


@cache
def _strings(size: int) -> Array:
    return pauli_sum(np.eye(size**2)).astype(np.complex64)  # whose entries are exact


def cones_of(model: GateModel) -> list[Cone]:
    blocks, strings, d = model.blocks, model.strings, len(model.unitary)
    places, four = np.arange(len(model.values)), np.arange(4)
    noise, effects = places[None, blocks.noise], places[blocks.effects].reshape(-1, 4)
    # The Choi matrix is the sum of noise[a, b] P_a (x) P_b^T, and Y^T = -Y.
    transposed = reduce(np.kron, [np.array([1.0, 1, -1, 1])] * model.experiment.qubits)
    entries = np.arange(strings**2)[-noise.size :]
    is_whole = not model.experiment.leaks
    found = [
        Cone(strings, float(is_whole), noise, entries, transposed[entries % strings]),
        Cone(2, 1, places[blocks.inputs].reshape(-1, 3), four[1:]),
        Cone(2, 0, effects, four),
    ]
    if is_whole:
        return [*found, Cone(2, 1, effects, four, -1.0)]
    seepage, every = places[None, blocks.seepage], np.arange(strings)
    return [
        *found,
        Cone(2, 1, effects.reshape(-1, 8), np.tile(four, 2), -1.0),  # the effect of level 2
        Cone(d, 1, noise[:, :strings], every, -1.0),  # no input gains trace
        Cone(d, 0, seepage, every),
        Cone(2, 1, seepage[:, :1], four[:1], -1.0),  # no more seeps back than has leaked
    ]
