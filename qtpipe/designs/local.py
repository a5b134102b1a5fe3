"""Settings in which each qubit has a measurement of its own, applied a few qubits at a time."""

from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.basics.limits import MAX_DESIGN_ENTRIES, MAX_QUBITS, check_entries
from qtpipe.designs.base import Design
from qtpipe.designs.bases import basis_design
from qtpipe.designs.effects import povm_design
from qtpipe.designs.inversion import GeneralDesign
from qtpipe.errors import InputError, finite_array, whole_number
from qtpipe.numerics.linalg import Array, chunks
from qtpipe.numerics.paulis import PAULIS, pauli_expectations, pauli_sum

_GROUP = 3


def local_design(unitaries: ArrayLike, *, readout: ArrayLike | None = None) -> Design:
    """A basis for each qubit: `unitaries[s][q][:, o]` is the vector of outcome o on qubit q.

    The shape is (settings, qubits, 2, 2). If a gate U is applied before Z is measured, the basis
    is U*. `readout` is as for `pauli_design`, and acts after the rotation.

    >>> design = local_design([[np.eye(2), [[0, 1], [1, 0]]]])
    >>> design.probabilities(np.diag([1.0, 0, 0, 0])).tolist()
    [[0.0, 1.0, 0.0, 0.0]]
    """
    from qtpipe.designs.pauli import with_readout

    array = finite_array(unitaries, "local bases", complex)
    if array.ndim != 4 or array.shape[2:] != (2, 2) or not array.size:
        raise InputError(f"local bases have shape {array.shape}; expected (settings, qubits, 2, 2)")
    exact = basis_design(array.reshape(-1, 2, 2)).arrays()["bases"].reshape(array.shape)
    design = LocalDesign(pauli_factors(basis_effects(exact)))
    return design if readout is None else with_readout(design, readout)


def local_povm_design(effects: ArrayLike) -> Design:
    """A POVM for each qubit, from effects of shape (settings, qubits, outcomes, 2, 2)."""
    array = finite_array(effects, "local effects", complex)
    if array.ndim != 5 or array.shape[3:] != (2, 2) or not array.size:
        raise InputError(
            f"local effects have shape {array.shape}; expected (settings, qubits, outcomes, 2, 2)"
        )
    povm_design(array.reshape(-1, *array.shape[2:]))  # for its checks
    return LocalDesign(pauli_factors(array))


def basis_effects(unitaries: Array) -> Array:
    return np.einsum("...io,...jo->...oij", unitaries, unitaries.conj())


def pauli_factors(effects: Array) -> Array:
    """One-qubit effects as their coefficients of I, X, Y and Z."""
    return np.einsum("...ij,aji->...a", effects, PAULIS).real / 2


class LocalDesign(GeneralDesign):
    """`factors[s, q, o]` has the Pauli coefficients of outcome o on qubit q in setting s.

    A qubit that a setting does not measure has the effects I and 0.
    """

    def __init__(self, factors: Array, readout: Array | None = None) -> None:
        settings, qubits, outcomes, _ = factors.shape
        whole_number(qubits, "qubits", 1, MAX_QUBITS)
        check_entries(settings * (4 * outcomes) ** min(qubits, _GROUP), MAX_DESIGN_ENTRIES, "bases")
        super().__init__(2**qubits, settings, outcomes**qubits)
        self.factors, self._readout = factors, readout
        self._skipped = (factors[:, :, 0, 0] == 1)[:, :, None, None]
        if readout is not None:
            factors = np.where(self._skipped, factors, readout @ factors)
        self._groups = [
            reduce(_kron_each, factors[:, first : first + _GROUP].swapaxes(0, 1))
            for first in range(0, qubits, _GROUP)
        ]

    def takes_readout_by_qubit(self, matrices: Array) -> bool:
        if matrices.ndim == 2 and self._skipped.any():
            raise InputError("settings that contain I need a readout matrix for each qubit")
        return matrices.ndim == 3 and self.factors.shape[2] == 2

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

    @cached_property
    def _gram_diagonal(self) -> Array:
        ones = np.ones((1, self.settings, self.outcomes))
        diagonal = self._backward([group**2 for group in self._groups], ones) * self.dimension**2
        return np.maximum(diagonal, 1e-9 * diagonal.max())

    def approximate_solve_gram(self, matrix: Array) -> Array:
        expectations = pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:]))
        return pauli_sum(expectations / self._gram_diagonal).reshape(matrix.shape)

    @property
    def without_readout(self) -> Design:
        return self if self._readout is None else LocalDesign(self.factors)

    def _select(self, settings: Array) -> Design:
        return LocalDesign(self.factors[settings], self._readout)

    def arrays(self) -> dict[str, Array]:
        effects = {"local_effects": np.tensordot(self.factors, PAULIS, 1)}
        return effects | ({} if self._readout is None else {"readout": self._readout})

    def describe(self) -> str:
        suffix = "" if self._readout is None else ", with readout error on each qubit"
        return f"{self.settings} local settings of {self.qubits}-qubit states{suffix}"


def _kron_each(left: Array, right: Array) -> Array:
    product = left[:, :, None, :, None] * right[:, None, :, None, :]
    return product.reshape(len(left), left.shape[1] * right.shape[1], -1)


def _times(factor: Array, blocks: Array) -> Array:
    """factor @ blocks. Blocks of one column are joined first, since tiny products are slow."""
    if blocks.shape[-1] > 1:
        return factor @ blocks
    return blocks[..., 0] @ (factor if factor.ndim == 2 else factor[:, 0]).swapaxes(-1, -2)
