"""Linear inversion for any design, through its Gram matrix. Structured designs override it."""

from functools import cached_property

import numpy as np

from qtpipe.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.designs.base import Design
from qtpipe.numerics.conjugate import conjugate_gradients
from qtpipe.numerics.linalg import (
    Array,
    add_identity,
    chunks,
    each,
    from_real,
    inner,
    to_real,
    trace,
)
from qtpipe.numerics.paulis import pauli_expectations, pauli_name

_SINGULAR = 1e-11


class GeneralDesign(Design):
    """A subclass supplies `apply`, `adjoint`, `_select`, `arrays` and `describe`."""

    @property
    def inverts_directly(self) -> bool:
        return self.dimension <= MAX_FACTORISED_DIMENSION

    def gram(self, matrix: Array) -> Array:
        if self.dimension <= MAX_FACTORISED_DIMENSION:
            return _act(self._gram_matrix, matrix)
        return self.adjoint(self.apply(matrix))

    def solve_gram(self, matrix: Array) -> Array:
        if self.dimension <= MAX_FACTORISED_DIMENSION:
            return _act(self._gram_inverse, matrix)
        stack = matrix.reshape(-1, self.dimension, self.dimension)
        target = 1e-26 * inner(stack, self.approximate_solve_gram(stack))
        solution, _ = conjugate_gradients(
            lambda x, _: self.gram(x), self.approximate_solve_gram, stack, target, 5000
        )
        return solution.reshape(matrix.shape)

    def approximate_solve_gram(self, matrix: Array) -> Array:
        """Exact for 2-designs."""
        d = self.dimension
        scale = self.outcomes * (d + 1) / (self.settings * d)
        return add_identity(scale * matrix, -scale * trace(matrix) / (d + 1))

    def solve_with_trace(self, matrix: Array, wanted: float) -> Array:
        free = self.solve_gram(matrix)
        return free + each(wanted - trace(free)) * self._trace_direction

    def invert(self, frequencies: Array) -> Array:
        return self.solve_with_trace(self.adjoint(frequencies), 1.0)

    @cached_property
    def unmeasured(self) -> str | None:
        d = self.dimension
        if d <= MAX_FACTORISED_DIMENSION:
            blind = self.blind_directions
            return _describe_blind_directions(blind, self.qubits) if blind.size else None
        shortfall = d * d - 1 - self.settings * (self.outcomes - 1)
        if shortfall > 0:
            return f"at least {shortfall} of the {d * d - 1} parameters of the state"
        return None if self._recovers_a_probe() else "some directions of the state space"

    @cached_property
    def blind_directions(self) -> Array:
        values, vectors = self._gram_spectrum
        return vectors[:, values < _SINGULAR * values[-1]]

    def _recovers_a_probe(self) -> bool:
        # A random matrix overlaps every direction, so a blind one shows as an error.
        probe = from_real(np.random.default_rng(0).standard_normal((self.dimension,) * 2))
        return bool(np.abs(self.solve_gram(self.gram(probe)) - probe).max() < 1e-6)

    @cached_property
    def _trace_direction(self) -> Array:
        direction = self.solve_gram(np.eye(self.dimension, dtype=complex))
        return direction / trace(direction)

    @cached_property
    def _gram_matrix(self) -> Array:
        d = self.dimension
        units = np.eye(d * d).reshape(-1, d, d)
        rows = [
            to_real(self.adjoint(self.apply(from_real(units[part]))))
            for part in chunks(d * d, self.settings * self.outcomes)
        ]
        return np.concatenate(rows).reshape(d * d, d * d)

    @cached_property
    def _gram_spectrum(self) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(self._gram_matrix)
        return values, vectors

    @cached_property
    def _gram_inverse(self) -> Array:
        values, vectors = self._gram_spectrum
        return (vectors / values) @ vectors.T


def _act(operator: Array, matrix: Array) -> Array:
    packed = to_real(matrix).reshape(-1, len(operator))
    return from_real((packed @ operator).reshape(matrix.shape))


def _describe_blind_directions(blind: Array, qubits: int | None) -> str:
    """Name the Pauli observables, or else the matrix entries, that overlap the null space."""
    d = round(len(blind) ** 0.5)
    matrices = from_real(blind.T.reshape(-1, d, d))
    if qubits:
        overlap = (pauli_expectations(matrices) ** 2).sum(axis=0) / d
    else:
        overlap = np.triu((np.abs(matrices) ** 2).sum(axis=0)).ravel()
    affected = np.flatnonzero(overlap > 1e-8)
    names = [
        pauli_name(index, qubits) if qubits else f"rho[{index // d},{index % d}]"
        for index in affected[:8]
    ]
    listed = ", ".join(names) + (", ..." if len(affected) > 8 else "")
    return f"{blind.shape[1]} of the {d * d - 1} parameters of the state (they affect {listed})"
