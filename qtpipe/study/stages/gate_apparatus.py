"""The simulated preparation and readout around a repeated gate."""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from qtpipe.core.designs.preparations import QUBIT_STATES, TETRAHEDRAL
from qtpipe.core.numerics.linalg import Array
from qtpipe.study.stages.gate_specs import GateSpec
from qtpipe.study.stages.superoperators import PAULI_MATRICES, tensor, turn_by

# As shares of the apparatus error.
_THERMAL = 0.2, 0.5
_FLIPS = (0.4, 0.7), (0.7, 1.0)  # the least and the most of P(1|0) and P(0|1)
_TILT = 0.3  # the standard deviation about each axis, in radians


@dataclass(frozen=True, eq=False)
class TrueApparatus:
    inputs: Array  # (qubits, labels, 2, 2): density matrices
    projectors: Array  # (qubits, X Y Z, bits, 2, 2)
    flips: Array  # (qubits, 2): P(1|0) and P(0|1), without any fault

    @classmethod
    def draw(cls, spec: GateSpec, rng: np.random.Generator) -> Self:
        size, qubits, identity = spec.apparatus_error, spec.qubits, np.eye(2)

        def tilted(matrices: Array) -> Array:
            turn = turn_by(_TILT * size * rng.normal(size=3))
            return turn @ matrices @ turn.conj().T

        labelled = _labelled_inputs(spec.inputs)
        inputs = [
            [tilted((1 - excited) * x + excited * (identity - x)) for x in labelled]
            for excited in size * rng.uniform(*_THERMAL, qubits)
        ]
        bases = [np.array([identity + x, identity - x]) / 2 for x in [*PAULI_MATRICES.values()][1:]]
        projectors = [[tilted(x) for x in bases] for _ in range(qubits)]
        flips = size * rng.uniform(*_FLIPS, (qubits, 2))
        return cls(np.array(inputs), np.array(projectors), flips)

    @property
    def effects(self) -> Array:
        """The projectors, with the readout error."""
        return np.einsum("qrb,qsbij->qsrij", [*map(_confusion, self.flips)], self.projectors)

    def joint_inputs(self) -> Array:
        """(inputs, d * d), with the last qubit's label changing fastest."""
        return np.array([tensor(x).ravel() for x in product(*self.inputs)])

    def joint_projectors(self) -> Array:
        """(settings, outcomes, d * d)."""
        settings = product(*self.projectors)
        return np.array([[tensor(x).ravel() for x in product(*bases)] for bases in settings])

    def confusion_in_a_run(self, spec: GateSpec, rng: np.random.Generator) -> Array:
        """P(read | true), for strings of bits."""
        flips = self.flips + spec.strength_of("readout_drift") * rng.normal(size=self.flips.shape)
        columns = []
        for bits in product((0, 1), repeat=spec.qubits):
            own = flips.copy()
            own[0] += spec.strength_of("crosstalk") * sum(bits[1:2])
            each = zip(own.clip(0, 0.5), bits, strict=True)
            columns.append(tensor(_confusion(x)[:, bit] for x, bit in each))
        return np.transpose(columns)


def _labelled_inputs(inputs: str) -> list[Array]:
    states = TETRAHEDRAL.values() if inputs == "tetrahedral" else map(QUBIT_STATES.get, inputs)
    return [np.asarray(x) for x in states]


def _confusion(flips: Array) -> Array:
    return np.array([[1 - flips[0], flips[1]], [flips[0], 1 - flips[1]]])
