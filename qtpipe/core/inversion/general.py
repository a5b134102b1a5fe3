"""Linear inversion of any map, through its Gram matrix."""

from functools import cached_property

import numpy as np

from qtpipe.core.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.conjugate import conjugate_gradients
from qtpipe.core.numerics.linalg import (
    Array,
    act_packed,
    add_identity,
    each,
    from_real,
    inner,
    trace,
)
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_names

_SINGULAR = 1e-11  # an eigenvalue of the Gram matrix below this share of the largest is zero


class Inversion:
    """A small Gram matrix is factorised, and a large one is solved by conjugate gradients.

    `is_generic` promises that the map is sure to be complete once it has enough outcomes, as random
    bases are, which spares a test.
    """

    def __init__(self, linear_map: LinearMap, is_generic: bool = False) -> None:
        self.map, self._is_generic = linear_map, is_generic

    @property
    def is_direct(self) -> bool:
        """Whether `solve_gram` is a formula rather than an iteration."""
        return self.map.dimension <= MAX_FACTORISED_DIMENSION

    def invert(self, frequencies: Array) -> Array:
        """The trace-one Hermitian matrix whose image is closest to `frequencies`."""
        return self.solve_with_trace(self.map.adjoint(frequencies), 1.0)

    def solve_with_trace(self, matrix: Array, wanted: float) -> Array:
        """The x of trace `wanted` for which gram(x) - matrix is a multiple of the identity."""
        free = self.solve_gram(matrix)
        return free + each(wanted - trace(free)) * self._trace_direction

    def solve_gram(self, matrix: Array) -> Array:
        """The x with gram(x) = matrix."""
        if self.is_direct:
            return act_packed(self._gram_inverse, matrix)
        stack = matrix.reshape(-1, *matrix.shape[-2:])
        target = 1e-26 * inner(stack, self.approximate_solve_gram(stack))
        solution, _ = conjugate_gradients(
            lambda x, _: self.map.gram(x), self.approximate_solve_gram, stack, target, 5000
        )
        return solution.reshape(matrix.shape)

    def approximate_solve_gram(self, matrix: Array) -> Array:
        """A cheap positive stand-in for `solve_gram`. This one is exact for 2-designs."""
        d = self.map.dimension
        scale = self.map.outcomes * (d + 1) / (self.map.settings * d)
        return add_identity(scale * matrix, -scale * trace(matrix) / (d + 1))

    def surely_misses(self, observable: Array) -> bool:
        """A quick test that `observable` is outside the effects' span. False proves nothing."""
        return False

    @cached_property
    def unmeasured(self) -> str | None:
        """What the map cannot see, in words, or None if it tells all states apart."""
        d = self.map.dimension
        if d <= MAX_FACTORISED_DIMENSION:
            blind = self.blind_directions
            return _describe_blind_directions(blind) if len(blind) else None
        if (shortfall := self._least_shortfall()) > 0:
            return f"at least {shortfall} of the {d * d - 1} parameters of the state"
        is_complete = self._is_generic or self._recovers_a_probe()
        return None if is_complete else "some directions of the state space"

    @property
    def blind_directions(self) -> Array:
        """An orthonormal stack of the matrices that the map takes to zero. For small sizes only."""
        (values, vectors), d = self._gram_spectrum, self.map.dimension
        return from_real(vectors[:, values < _SINGULAR * values[-1]].T.reshape(-1, d, d))

    def _least_shortfall(self) -> int:
        """d^2 - 1 - settings (outcomes - 1): a lower bound on the parameters left unmeasured."""
        return self.map.dimension**2 - 1 - self.map.settings * (self.map.outcomes - 1)

    def _recovers_a_probe(self) -> bool:
        # A random matrix overlaps every direction, so a blind one shows as an error.
        probe = from_real(np.random.default_rng(0).standard_normal((self.map.dimension,) * 2))
        return bool(np.abs(self.solve_gram(self.map.gram(probe)) - probe).max() < 1e-6)

    @cached_property
    def _trace_direction(self) -> Array:
        direction = self.solve_gram(np.eye(self.map.dimension, dtype=complex))
        return direction / trace(direction)

    @cached_property
    def _gram_spectrum(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.map.gram_matrix)

    @cached_property
    def _gram_inverse(self) -> Array:
        values, vectors = self._gram_spectrum
        return (vectors / values) @ vectors.T


def first_few(names: Array) -> str:
    return ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")


def _describe_blind_directions(blind: Array) -> str:
    """Name the Pauli observables, or else the matrix entries, that overlap the null space."""
    d = blind.shape[-1]
    if qubits := qubits_for(d):
        overlap = (pauli_expectations(blind) ** 2).sum(axis=0) / d
        names = pauli_names(np.flatnonzero(overlap > 1e-8), qubits)
    else:
        overlap = np.triu((np.abs(blind) ** 2).sum(axis=0))
        names = np.array([f"rho[{row},{column}]" for row, column in np.argwhere(overlap > 1e-8)])
    total = d * d - 1
    return f"{len(blind)} of the {total} parameters of the state (they affect {first_few(names)})"
