"""Pauli settings: each qubit is measured along X, Y or Z."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_QUBITS, MAX_TABLE_ENTRIES, check_entries
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.labels import Labels
from qtpipe.core.designs.readout import with_readout
from qtpipe.core.inversion.structured import PauliInversion
from qtpipe.core.maps.pauli import PauliMap
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_names
from qtpipe.errors import InputError, whole_number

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


def setting_index(setting: str, qubits: int) -> int:
    letters = str(setting).upper()
    if len(letters) != qubits or letters.strip("XYZ"):
        raise InputError(f"the setting {setting!r} is not {qubits} of the letters X, Y and Z")
    return int(letters.translate(_DIGITS), 3)


class PauliDesign(Design):
    """`indices` picks settings from the full list; `readout` has one (2, 2) matrix per qubit."""

    map: PauliMap

    def __init__(
        self, qubits: int, indices: Array | None = None, readout: Array | None = None
    ) -> None:
        self.indices = np.arange(3**qubits) if indices is None else indices
        settings = f"the counts of {len(self.indices):,} settings of {qubits} qubits"
        check_entries(len(self.indices) * 2**qubits, MAX_TABLE_ENTRIES, settings)
        self._names = pauli_names(self.indices, qubits, "XYZ")
        super().__init__(PauliInversion(PauliMap(qubits, indices, readout)), Labels(self._names))
        self.accepts_readout = readout is None

    def with_readout_by_qubit(self, matrices: Array) -> Design | None:
        return PauliDesign(self.map.qubits, self.indices, matrices) if matrices.ndim == 3 else None

    @property
    def without_readout(self) -> Design:
        return self if self.map.readout is None else PauliDesign(self.map.qubits, self.indices)

    def on_qubits(self, qubits: list[int]) -> tuple[Design, Array]:
        letters = np.array(np.unravel_index(self.indices, [3] * self.map.qubits))[qubits]
        indices, places = np.unique_inverse(3 ** np.arange(len(qubits))[::-1] @ letters)
        readout = None if self.map.readout is None else self.map.readout[qubits]
        return PauliDesign(len(qubits), indices, readout), places

    def _select(self, settings: Array) -> Design:
        return PauliDesign(self.map.qubits, self.indices[settings], self.map.readout)

    def arrays(self) -> dict[str, Array]:
        readout = {} if self.map.readout is None else {"readout": self.map.readout}
        # As astype("S"), which is slow enough to hold up comparing the designs of a long series.
        names = self._names.view(np.uint32).astype(np.uint8).view(f"S{self.qubits}")
        return {"settings": names} | readout

    def describe(self) -> str:
        suffix = "" if self.map.readout is None else ", with readout error on each qubit"
        noun = "setting" if self.settings == 1 else "settings"
        return f"{self.settings} Pauli {noun} of {self.qubits}-qubit states{suffix}"
