"""Settings in which each qubit has a measurement of its own."""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_DESIGN_ENTRIES, MAX_LARGEST_LOCAL_SETTINGS, MAX_QUBITS
from qtpipe.core.designs.bases import basis_design
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.effects import povm_design
from qtpipe.core.designs.readout import with_readout
from qtpipe.core.inversion.structured import LocalInversion
from qtpipe.core.maps.local import GROUP_QUBITS, LocalMap
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import PAULIS
from qtpipe.errors import InputError, finite_array, whole_number


def local_design(unitaries: ArrayLike, *, readout: ArrayLike | None = None) -> Design:
    """A basis for each qubit: `unitaries[s][q][:, o]` is the vector of outcome o on qubit q.

    The shape is (settings, qubits, 2, 2). If a gate U is applied before Z is measured, the basis
    is U*. `readout` is as for `pauli_design`, and acts after the rotation.

    >>> design = local_design([[np.eye(2), [[0, 1], [1, 0]]]])
    >>> design.probabilities(np.diag([1.0, 0, 0, 0])).tolist()
    [[0.0, 1.0, 0.0, 0.0]]
    """
    design = LocalDesign(pauli_factors(basis_effects(local_unitaries(unitaries))))
    return design if readout is None else with_readout(design, readout)


def local_unitaries(unitaries: ArrayLike) -> Array:
    """The (settings, qubits, 2, 2) bases, checked and then made exactly unitary."""
    array = finite_array(unitaries, "local bases", complex)
    if array.ndim != 4 or array.shape[2:] != (2, 2) or not array.size:
        raise InputError(f"local bases have shape {array.shape}; expected (settings, qubits, 2, 2)")
    return basis_design(array.reshape(-1, 2, 2)).arrays()["bases"].reshape(array.shape)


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


class LocalDesign(Design):
    """`factors[s, q, o]` has the Pauli coefficients of outcome o on qubit q in setting s.

    A qubit that a setting does not measure has the effects I and 0.
    """

    def __init__(self, factors: Array, readout: Array | None = None) -> None:
        settings, qubits, outcomes, _ = factors.shape
        whole_number(qubits, "qubits", 1, MAX_QUBITS)
        most = MAX_DESIGN_ENTRIES // (4 * outcomes) ** min(qubits, GROUP_QUBITS)
        if qubits == MAX_QUBITS:
            most = min(most, MAX_LARGEST_LOCAL_SETTINGS)
        if settings > most:
            raise InputError(
                f"there are {settings:,} local settings of {qubits} qubits; the limit is {most:,}"
            )
        self._factors, self._readout = factors, readout
        self._skipped = (factors[:, :, 0, 0] == 1)[:, :, None, None]
        if readout is not None:
            factors = np.where(self._skipped, factors, readout @ factors)
        self.misread_factors = factors
        super().__init__(LocalInversion(LocalMap(factors)))
        self.accepts_readout = readout is None

    def with_readout_by_qubit(self, matrices: Array) -> Design | None:
        if matrices.ndim == 2 and self._skipped.any():
            raise InputError("settings that contain I need a readout matrix for each qubit")
        fits = matrices.ndim == 3 and self._factors.shape[2] == 2
        return LocalDesign(self._factors, matrices) if fits else None

    @property
    def without_readout(self) -> Design:
        return self if self._readout is None else LocalDesign(self._factors)

    def on_qubits(self, qubits: list[int]) -> tuple[Design, Array]:
        readout = None if self._readout is None else self._readout[qubits]
        return LocalDesign(self._factors[:, qubits], readout), np.arange(self.settings)

    def _select(self, settings: Array) -> Design:
        return LocalDesign(self._factors[settings], self._readout)

    def arrays(self) -> dict[str, Array]:
        effects = {"local_effects": np.tensordot(self._factors, PAULIS, 1)}
        return effects | ({} if self._readout is None else {"readout": self._readout})

    def describe(self) -> str:
        suffix = "" if self._readout is None else ", with readout error on each qubit"
        return f"{self.settings} local settings of {self.qubits}-qubit states{suffix}"
