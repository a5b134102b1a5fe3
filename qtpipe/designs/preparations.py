"""The inputs of a process: the standard sets for one qubit, and their products."""

from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from qtpipe.designs.rotations import bloch_kets
from qtpipe.numerics.linalg import Array
from qtpipe.states.checks import pure_state
from qtpipe.states.named import QUBIT_KETS

QUBIT_STATES = {letter: pure_state(np.array(ket)) for letter, ket in QUBIT_KETS.items()}
_CORNERS = bloch_kets(np.arccos([1, -1 / 3, -1 / 3, -1 / 3]), np.radians([0, 0, 120, 240]))
TETRAHEDRAL = {str(index): pure_state(ket) for index, ket in enumerate(_CORNERS)}


class InputStates(NamedTuple):
    names: Array
    states: Array  # (inputs, d, d)

    @classmethod
    def of(cls, named: dict[str, Array], words: list[tuple[str, ...]]) -> "InputStates":
        """Each of the `words` has a label of `named` for each qubit."""
        joint = "" if max(len(label) for word in words for label in word) == 1 else ","
        states = [reduce(np.kron, map(named.__getitem__, word)) for word in words]
        return cls(np.array(list(map(joint.join, words))), np.array(states))

    @classmethod
    def all_of(cls, named: dict[str, Array], qubits: int) -> "InputStates":
        return cls.of(named, list(product(named, repeat=qubits)))
