"""Pauli-basis measurements of qubits, applied through their tensor structure."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.basics.limits import MAX_QUBITS
from qtpipe.designs.base import Calibration, Design
from qtpipe.designs.inversion import GeneralDesign
from qtpipe.designs.kronecker import TableMap
from qtpipe.designs.local import LocalDesign
from qtpipe.designs.readout import ConfusedDesign, check_readout
from qtpipe.errors import InputError, whole_number
from qtpipe.numerics.kronecker import apply_kronecker, in_pairs
from qtpipe.numerics.linalg import Array, add_identity, trace
from qtpipe.numerics.paulis import pauli_expectations, pauli_name, pauli_sum

# [setting, outcome, Pauli]: the effect of an outcome is (I +- X)/2, (I +- Y)/2 or (I +- Z)/2.
_IDEAL_QUBIT = np.array([[[1, *(sign * axis)] for sign in (1, -1)] for axis in np.eye(3)]) / 2
_DIGITS = str.maketrans("XYZ", "012")


def pauli_design(
    qubits: int, settings: Sequence[str] | None = None, *, readout: ArrayLike | None = None
) -> Design:
    """Each qubit is measured along X, Y or Z. Outcome 0 is the +1 eigenvector.

    `settings` lists strings such as "XZ"; the default is all 3**qubits, from XX..X to ZZ..Z.
    `readout[read, true]` is the chance of a misreading: one (2, 2) matrix for all qubits,
    (qubits, 2, 2) for one each, or a full (d, d) confusion matrix.

    >>> pauli_design(1).probabilities(np.diag([1.0, 0.0])).tolist()
    [[0.5, 0.5], [0.5, 0.5], [1.0, 0.0]]
    """
    qubits = whole_number(qubits, "qubits", 1, MAX_QUBITS)
    indices = None
    if settings is not None:
        if isinstance(settings, str) or not len(settings):
            raise InputError(f"settings must be a list of strings such as {['Z' * qubits]}")
        indices = np.array([setting_index(setting, qubits) for setting in settings])
        if len(set(indices)) < len(indices):
            raise InputError("settings lists a setting twice; add up its counts instead")
    design = PauliDesign(qubits, indices)
    return design if readout is None else with_readout(design, readout)


def with_readout(design: Design, readout: ArrayLike) -> Design:
    """The same measurement behind a faulty readout, keeping the tensor structure if it can."""
    if design.arrays().keys() & {"readout", "paulis"} or design.povm is not design:
        raise InputError(f"readout error cannot be added to {design.describe()}")
    matrices = check_readout(readout, design.outcomes)
    misread: Design
    if matrices.ndim == 3 and isinstance(design, PauliDesign):
        misread = PauliDesign(len(matrices), design.indices, matrices)
    elif isinstance(design, LocalDesign) and design.takes_readout_by_qubit(matrices):
        misread = LocalDesign(design.factors, matrices)
    else:
        full = reduce(np.kron, matrices) if matrices.ndim == 3 else matrices
        misread = ConfusedDesign(design, full)
    misread.setting_names, misread.levels = design.setting_names, design.levels
    misread.calibration = Calibration("the readout probabilities are taken as exact")
    return misread


def with_calibration(design: Design, tallies: Array) -> Design:
    """`with_readout` from calibration counts, indexed [read, prepared], whose noise it keeps."""

    def normalised(table: Array) -> Design:
        return with_readout(design, table / table.sum(axis=-2, keepdims=True))

    calibrated = normalised(tallies)
    # A draw from the posterior, in which an error that was never seen is still possible.
    prior = 1 / tallies.shape[-1]
    calibrated.calibration = Calibration(
        "the error bars include the shot noise of the readout calibration",
        lambda rng: normalised(rng.gamma(tallies + prior)),
    )
    return calibrated


def setting_index(setting: str, qubits: int) -> int:
    letters = str(setting).upper()
    if len(letters) != qubits or letters.strip("XYZ"):
        raise InputError(f"the setting {setting!r} is not {qubits} of the letters X, Y and Z")
    return int(letters.translate(_DIGITS), 3)


class PauliDesign(GeneralDesign):
    """`indices` picks settings from the full list; `readout` has one (2, 2) matrix a qubit."""

    def __init__(
        self, qubits: int, indices: Array | None = None, readout: Array | None = None
    ) -> None:
        if indices is not None and np.array_equal(indices, np.arange(3**qubits)):
            indices = None
        super().__init__(2**qubits, 3**qubits if indices is None else len(indices), 2**qubits)
        self.indices = indices
        self._qubits = qubits
        self.readout = readout
        self._map, self._grams, self._gram_inverses = (
            _ideal_maps(qubits) if readout is None else _maps([c @ _IDEAL_QUBIT for c in readout])
        )

    def apply(self, matrix: Array) -> Array:
        table = self._map.forward(pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:])))
        if self.indices is not None:
            table = table.take(self.indices, axis=1)
        return table.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        matrices = pauli_sum(self._map.backward(self._with_all_settings(table)))
        return matrices.reshape(*table.shape[:-2], self.dimension, self.dimension)

    def arrange(self, table: Array) -> Array:
        return self._map.arrange(self._with_all_settings(table))

    def pull_back(
        self, matrix: Array, combine: Callable[[Array, Array], Array], arranged: Array
    ) -> Array:
        return pauli_sum(self._map.pull_back(pauli_expectations(matrix), combine, arranged))

    def _with_all_settings(self, table: Array) -> Array:
        stack = table.reshape(-1, self.settings, self.outcomes)
        if self.indices is None:
            return stack
        padded = np.zeros((len(stack), 3**self._qubits, self.outcomes))
        padded[:, self.indices] = stack
        return padded

    @property
    def inverts_directly(self) -> bool:
        return True

    def gram(self, matrix: Array) -> Array:
        if self.settings < 3**self._qubits:
            return self.adjoint(self.apply(matrix))
        return _in_pauli_basis(self._grams, matrix)

    def solve_gram(self, matrix: Array) -> Array:
        return _in_pauli_basis(self._gram_inverses, matrix)

    def solve_with_trace(self, matrix: Array, wanted: float) -> Array:
        if self.readout is not None:
            return super().solve_with_trace(matrix, wanted)
        free = self.solve_gram(matrix)
        return add_identity(free, (wanted - trace(free)) / self.dimension)

    def approximate_solve_gram(self, matrix: Array) -> Array:
        return self.solve_gram(matrix)

    @cached_property
    def unmeasured(self) -> str | None:
        # A Pauli string with no identity in it shows in one setting only, so all are needed.
        if self.indices is None or self.settings == 3**self._qubits:
            return None
        missing = np.setdiff1d(np.arange(3**self._qubits), self.indices)
        names = ", ".join(pauli_name(index, self._qubits, "XYZ") for index in missing[:8])
        more = ", ..." if len(missing) > 8 else ""
        return f"{len(missing)} of the {3**self._qubits} Pauli settings ({names}{more})"

    @property
    def without_readout(self) -> Design:
        return self if self.readout is None else PauliDesign(self._qubits, self.indices)

    def _select(self, settings: Array) -> Design:
        indices = settings if self.indices is None else self.indices[settings]
        return PauliDesign(self._qubits, indices, self.readout)

    def setting_name(self, index: int) -> str:
        position = index if self.indices is None else self.indices[index]
        return pauli_name(position, self._qubits, "XYZ")

    def arrays(self) -> dict[str, Array]:
        names = np.array([self.setting_name(index) for index in range(self.settings)], "S")
        return {"settings": names} | ({} if self.readout is None else {"readout": self.readout})

    def describe(self) -> str:
        suffix = "" if self.readout is None else ", with readout error on each qubit"
        return f"{self.settings} Pauli settings of {self._qubits}-qubit states{suffix}"


def _maps(factors: Sequence[Array]) -> tuple[TableMap, list[Array], list[Array]]:
    """The measurement map, and the factors of its Gram matrix and of that one's inverse."""
    grams = [np.einsum("soa,sob->ab", factor, factor) for factor in factors]
    # The 4 undoes the factor of 2 a qubit from each of the two changes of basis.
    inverses = [np.linalg.inv(4 * gram) for gram in grams]
    return TableMap(factors), in_pairs(grams), in_pairs(inverses)


@cache
def _ideal_maps(qubits: int) -> tuple[TableMap, list[Array], list[Array]]:
    return _maps([_IDEAL_QUBIT] * qubits)


def _in_pauli_basis(factors: Sequence[Array], matrix: Array) -> Array:
    expectations = pauli_expectations(matrix.reshape(-1, *matrix.shape[-2:]))
    return pauli_sum(apply_kronecker(factors, expectations)).reshape(matrix.shape)
