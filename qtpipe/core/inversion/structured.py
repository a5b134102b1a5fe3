"""Faster inversion, for the maps whose Gram matrix has a simple form."""

import math
from functools import cached_property, reduce

import numpy as np

from qtpipe.core.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.core.inversion.general import Inversion, first_few
from qtpipe.core.maps.expectations import ExpectationMap
from qtpipe.core.maps.faults import ConfusedMap
from qtpipe.core.maps.local import LocalMap
from qtpipe.core.maps.pauli import PauliMap, in_pauli_basis
from qtpipe.core.maps.pauli_list import ListMap
from qtpipe.core.numerics.kronecker import kron_each
from qtpipe.core.numerics.linalg import Array, add_identity, trace
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_names, pauli_sum, string_lengths

_NEGLIGIBLE = 1e-5  # of an observable's largest Pauli coefficient
_MOST_COMPARED_SETTINGS = 6000  # whose overlaps with each other take 300 MB


class PauliInversion(Inversion):
    """With all the settings, the Gram matrix is a Kronecker product, and so is its inverse."""

    map: PauliMap
    is_direct = True

    def solve_gram(self, matrix: Array) -> Array:
        return in_pauli_basis(self.map.gram_inverses, matrix)

    def approximate_solve_gram(self, matrix: Array) -> Array:
        if not self.unmeasured or self.map.dimension <= MAX_FACTORISED_DIMENSION:
            return self.solve_gram(matrix)
        # With no readout error, the Gram matrix of any settings is diagonal in the Pauli strings.
        return _divided(matrix, np.maximum(self._times_seen, 1) * self.map.dimension)

    @cached_property
    def _times_seen(self) -> Array:
        """How many of the settings measure each Pauli string."""
        return ListMap([np.eye(2)] * self.map.qubits, self.map.letters).backward(
            np.ones((1, self.map.settings, self.map.outcomes))
        )

    def surely_misses(self, observable: Array) -> bool:
        if not self.unmeasured:
            return False
        sizes = np.abs(pauli_expectations(observable[None]))
        return bool(sizes[self._times_seen == 0].max() > _NEGLIGIBLE * sizes.max())

    def solve_with_trace(self, matrix: Array, wanted: float) -> Array:
        if self.map.readout is not None:
            return super().solve_with_trace(matrix, wanted)
        free = self.solve_gram(matrix)
        return add_identity(free, (wanted - trace(free)) / self.map.dimension)

    @cached_property
    def unmeasured(self) -> str | None:
        # A Pauli string with no identity in it shows in one setting only, so all are needed.
        qubits, indices = self.map.qubits, self.map.indices
        if indices is None or len(indices) == 3**qubits:
            return None
        missing = np.setdiff1d(np.arange(3**qubits), indices)
        names = first_few(pauli_names(missing[:9], qubits, "XYZ"))
        return f"{len(missing)} of the {3**qubits} Pauli settings ({names})"


class ExpectationInversion(Inversion):
    """The Gram matrix is diagonal in the Pauli strings."""

    map: ExpectationMap
    is_direct = True

    @cached_property
    def _diagonal(self) -> Array:
        size = self.map.dimension**2
        weights = np.bincount(self.map.paulis, self.map.contrast**2, size)
        weights[0] = self.map.settings
        return weights * size / 2

    def solve_gram(self, matrix: Array) -> Array:
        return _divided(matrix, np.where(self._diagonal > 0, self._diagonal, np.inf))

    approximate_solve_gram = solve_gram

    @cached_property
    def unmeasured(self) -> str | None:
        missing, qubits = np.flatnonzero(self._diagonal == 0), self.map.qubits
        if not missing.size:
            return None
        names = first_few(pauli_names(missing[:9], qubits))
        return f"{len(missing)} of the {4**qubits - 1} Pauli strings ({names})"


class LocalInversion(Inversion):
    """The Gram matrix is close to its diagonal in the Pauli strings."""

    map: LocalMap

    @cached_property
    def _diagonal(self) -> Array:
        diagonal = self.map.gram_diagonal()
        return np.maximum(diagonal, 1e-9 * diagonal.max())

    def approximate_solve_gram(self, matrix: Array) -> Array:
        return _divided(matrix, self._diagonal)

    def surely_misses(self, observable: Array) -> bool:
        """True if the observable's Pauli terms on some qubits are outside the span of the products
        of the measured axes there. Only the largest set of qubits with a term is tried."""
        axes, qubits = self.map.axes, self.map.qubits
        if axes is None or self.map.settings > min(3**qubits, _MOST_COMPARED_SETTINGS):
            return False
        strings = pauli_expectations(observable[None]).reshape((4,) * qubits)
        present = np.abs(strings) > _NEGLIGIBLE * np.abs(strings).max()
        lengths = string_lengths(qubits).reshape(strings.shape)
        acts = np.array(np.unravel_index((lengths * present).argmax(), strings.shape)) > 0
        if acts.sum() < 2:
            return False
        part = strings[tuple(slice(1, 4) if x else 0 for x in acts)]
        vectors = (axes.directions * (axes.contrasts != 0)[..., None])[:, acts].swapaxes(0, 1)
        left, right = (reduce(kron_each, x[:, :, None])[:, 0] for x in np.array_split(vectors, 2))
        overlaps = np.vecdot(left @ part.reshape(left.shape[1], -1), right)
        gram = (left @ left.T) * (right @ right.T)
        ridged = add_identity(gram, 1e-13 * len(gram))
        return bool(overlaps @ np.linalg.solve(ridged, overlaps) < (1 - 1e-4) * np.sum(part**2))

    def _least_shortfall(self) -> int:
        # Any j qubits have 3^j correlations, of which a setting of bases measures only one.
        qubits, each = self.map.qubits, self.map.outcomes_per_qubit - 1
        return sum(
            math.comb(qubits, j) * max(3**j - self.map.settings * each**j, 0)
            for j in range(1, qubits + 1)
        )


class ConfusedInversion(Inversion):
    """A confusion matrix is invertible, so it leaves unmeasured just what the ideal map does."""

    def __init__(self, linear_map: ConfusedMap, ideal: Inversion) -> None:
        super().__init__(linear_map)
        self._ideal = ideal

    def approximate_solve_gram(self, matrix: Array) -> Array:
        return self._ideal.approximate_solve_gram(matrix)

    def surely_misses(self, observable: Array) -> bool:
        return self._ideal.surely_misses(observable)

    @cached_property
    def unmeasured(self) -> str | None:
        return self._ideal.unmeasured


def _divided(matrix: Array, diagonal: Array) -> Array:
    expectations = pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:]))
    return pauli_sum(expectations / diagonal).reshape(matrix.shape)
