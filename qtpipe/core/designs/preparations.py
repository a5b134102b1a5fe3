"""The inputs of a process: the standard sets for one qubit, and their products."""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from qtpipe.core.designs.rotations import bloch_kets
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.checks import pure_state
from qtpipe.core.states.named import QUBIT_KETS
from qtpipe.errors import InputError

QUBIT_STATES = {letter: pure_state(np.array(ket)) for letter, ket in QUBIT_KETS.items()}
EIGENSTATES = {"Z+": "0", "Z-": "1", "X+": "+", "X-": "-", "Y+": "i", "Y-": "j"}
_CORNERS = bloch_kets(np.arccos([1, -1 / 3, -1 / 3, -1 / 3]), np.radians([0, 0, 120, 240]))
TETRAHEDRAL = {str(index): pure_state(ket) for index, ket in enumerate(_CORNERS)}


class InputStates(NamedTuple):
    names: Array
    states: Array  # (inputs, d, d)

    @classmethod
    def of(cls, named: dict[str, Array], words: list[tuple[str, ...]]) -> "InputStates":
        """The product state of each of the `words`, which have a key of `named` for each qubit."""
        joint = "" if max(len(label) for word in words for label in word) == 1 else ","
        states = [reduce(np.kron, map(named.__getitem__, word)) for word in words]
        return cls(np.array(list(map(joint.join, words))), np.array(states))

    @classmethod
    def all_of(cls, named: dict[str, Array], qubits: int) -> "InputStates":
        return cls.of(named, list(product(named, repeat=qubits)))


@dataclass
class Preparations:
    """`words[row, q]` picks the label of qubit q, whose state is under `named`."""

    words: Array
    named: dict[str, Array]

    def take(self, rows: Array, qubits: list[int] | slice = slice(None)) -> "Preparations":
        return replace(self, words=self.words[rows][:, qubits])

    def distinct(self) -> tuple[Array, InputStates]:
        """The index of each row's input, and those inputs."""
        codes, labels = compact(*self.words.T), np.array(list(self.named))
        return codes, InputStates.of(self.named, labels[self.words[first_rows(codes)]].tolist())


def qubit_factors(states: Array) -> tuple[dict[str, Array], list[list[str]]]:
    """Factorise product states: the distinct one-qubit states by label, and each state's labels."""
    qubits = states.shape[-1].bit_length() - 1
    blocks = (states.reshape(-1, *[2**q, 2, 2 ** (qubits - q - 1)] * 2) for q in range(qubits))
    factors = np.stack([np.einsum("saibajb->sij", x) for x in blocks], axis=1)
    if not np.allclose([reduce(np.kron, x) for x in factors], states, atol=1e-6):
        raise InputError("the inputs are not products of one-qubit states")
    flat = factors.reshape(-1, 2, 2)
    _, first, codes = np.unique(flat.round(9), return_index=True, return_inverse=True, axis=0)
    named = {str(number): flat[row] for number, row in enumerate(first)}
    return named, codes.reshape(-1, qubits).astype(str).tolist()
