"""Any map, followed by a fault of the apparatus."""

from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.numerics.linalg import Array, add_identity, each, trace


class ConfusedMap(LinearMap):
    """`confusion[read, true]` mixes the outcomes of every setting."""

    def __init__(self, ideal: LinearMap, confusion: Array) -> None:
        super().__init__(ideal.dimension, ideal.settings, ideal.outcomes)
        self._ideal, self._confusion = ideal, confusion

    def apply(self, matrix: Array) -> Array:
        return self._ideal.apply(matrix) @ self._confusion.T

    def adjoint(self, table: Array) -> Array:
        return self._ideal.adjoint(table @ self._confusion)


class BackgroundMap(LinearMap):
    """One POVM, some of whose counts come from elsewhere and so say nothing of the state."""

    def __init__(self, signal: LinearMap, background: Array) -> None:
        super().__init__(signal.dimension, 1, signal.outcomes)
        self._signal, self._background, self._share = signal, background, 1 - background.sum()

    def apply(self, matrix: Array) -> Array:
        return self._share * self._signal.apply(matrix) + each(trace(matrix)) * self._background

    def adjoint(self, table: Array) -> Array:
        signal = self._share * self._signal.adjoint(table)
        return add_identity(signal, table[..., 0, :] @ self._background)
