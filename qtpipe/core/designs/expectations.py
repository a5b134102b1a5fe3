"""Pauli strings measured one at a time, each with the outcomes +1 and -1."""

from collections.abc import Callable

import numpy as np

from qtpipe.core.designs.calibration import Calibration, Tallies
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.labels import Labels
from qtpipe.core.designs.readout import READOUT_NOISE_NOTE
from qtpipe.core.inversion.structured import ExpectationInversion
from qtpipe.core.maps.expectations import ExpectationMap
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_names


class ExpectationDesign(Design):
    """`paulis` has each setting's string, by its index.

    The outcomes have the probabilities (1 +- contrast <P>) / 2. A perfect readout has contrast 1.
    """

    map: ExpectationMap
    accepts_readout = False

    def __init__(
        self, qubits: int, paulis: Array, contrast: Array, stand_in: float | None = None
    ) -> None:
        self.stand_in_contrast = stand_in
        self._names = pauli_names(paulis, qubits)
        inversion = ExpectationInversion(ExpectationMap(qubits, paulis, contrast))
        super().__init__(inversion, Labels(self._names, ("+1", "-1")))

    def _select(self, settings: Array) -> Design:
        own = self.map
        paulis, contrast = own.paulis[settings], own.contrast[settings]
        return ExpectationDesign(own.qubits, paulis, contrast, self.stand_in_contrast)

    def arrays(self) -> dict[str, Array]:
        return {"paulis": self._names.astype("S"), "contrast": self.map.contrast}

    def describe(self) -> str:
        return f"{self.settings} Pauli expectation values of {self.qubits}-qubit states"


def contrast_calibration(
    contrast: Array, trials: Array, design_at: Callable[[Array], Design]
) -> Calibration[Design]:
    """The calibration of contrasts measured in `trials` shots each. `design_at` builds a design."""
    table = np.maximum(trials, 1)[:, None] * (1 + np.outer(contrast, [1, -1])) / 2
    return Calibration(
        READOUT_NOISE_NOTE,
        lambda rng: design_at(2 * rng.beta(*(table.T + 0.5)) - 1),
        Tallies(table[..., None], lambda chances: design_at(2 * chances[:, 0, 0] - 1)),
    )
