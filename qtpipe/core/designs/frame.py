"""The change of variables between the laboratory's state and the one that the solvers fit.

The solvers, and their certificates, need the effects of each setting to sum to the identity. Most
designs have that already, and their frame changes nothing. Single projectors do not.
"""

import numpy as np

from qtpipe.core.numerics.linalg import Array, dagger, decompose, each, hermitian_part, trace
from qtpipe.errors import InputError


class Frame:
    """The usual case, in which the solvers fit the laboratory's state itself."""

    is_identity = True
    # False if some ket is orthogonal to all the effects. The solvers' matrices are then smaller.
    spans_the_space = True

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension

    def to_solver(self, rho: Array) -> Array:
        return rho

    def to_lab(self, matrix: Array) -> Array:
        return matrix

    def observable_to_solver(self, observable: Array) -> Array:
        return observable

    def observable_to_lab(self, observable: Array) -> Array:
        return observable

    @property
    def normaliser(self) -> Array:
        """N, where Tr(O rho) = Tr(O' sigma) / Tr(N sigma), for the solvers' O' and sigma."""
        return self.observable_to_solver(np.eye(self.dimension, dtype=complex))


class WhitenedFrame(Frame):
    """The solvers fit sigma ~ G^(1/2) rho G^(1/2), where G is `total`, the sum of the effects."""

    is_identity = False

    def __init__(self, total: Array) -> None:
        super().__init__(len(total))
        values, vectors = decompose(total)
        seen = values > 1e-12 * values[0]
        self.spans_the_space = bool(seen.all())
        self.root = vectors[:, seen] * np.sqrt(values[seen])
        self._inverse_root = vectors[:, seen] / np.sqrt(values[seen])

    def to_solver(self, rho: Array) -> Array:
        return _unit_trace(dagger(self.root) @ rho @ self.root)

    def to_lab(self, matrix: Array) -> Array:
        return _unit_trace(self._inverse_root @ matrix @ dagger(self._inverse_root))

    def observable_to_solver(self, observable: Array) -> Array:
        return dagger(self._inverse_root) @ observable @ self._inverse_root

    def observable_to_lab(self, observable: Array) -> Array:
        return self.root @ observable @ dagger(self.root)

    def kets_to_solver(self, kets: Array) -> Array:
        """`observable_to_solver` for projectors, which are given by their kets (..., d)."""
        return kets @ self._inverse_root.conj()


def _unit_trace(matrix: Array) -> Array:
    traces = trace(matrix)
    if (np.abs(traces) <= 1e-12 * np.abs(matrix).max(axis=(-1, -2))).any():
        raise InputError("the projectors' counts imply an overall rate of zero")
    return hermitian_part(matrix) / each(traces)
