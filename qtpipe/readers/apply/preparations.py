"""What each qubit of a process was prepared in, from letters, pulses or the layout's `inputs`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qtpipe.designs.preparations import QUBIT_STATES, TETRAHEDRAL, InputStates
from qtpipe.errors import InputError, listed, quoted
from qtpipe.numerics.linalg import Array, dagger
from qtpipe.readers.advice import option
from qtpipe.readers.apply.bases import basis_from, by_label, letter_basis, pulse_basis
from qtpipe.readers.apply.records import Records
from qtpipe.readers.containers.table import Column, compact, first_rows
from qtpipe.readers.ledger import Ledger
from qtpipe.readers.matrices import array_from_json
from qtpipe.readers.spellings import AXIS_AND_SIGN, PULSE, input_words, split_named
from qtpipe.states.checks import as_state, pure_state

_EIGENSTATES = {"Z+": "0", "Z-": "1", "X+": "+", "X-": "-", "Y+": "i", "Y-": "j"}
_EXPECTED = "one of 0 1 + - i j for each qubit, or labels such as +i, Z-, H or X90"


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


def read_preparations(records: Records, qubits: int) -> Preparations:
    """`qubits` is the length of the settings, which tells +i on one qubit from + and i on two."""
    column, ledger = records["prepared"], records.ledger
    if named := _named_inputs(ledger):
        words = column.parse_distinct(lambda text: split_named(text, named, "input"))
        ledger.conventions.append(f"the layout defines the inputs {listed(list(named))}")
    else:
        words = column.parse_distinct(_notation(column.whole, qubits))
        named = {word: _state_of(word, ledger) for word in sorted(set().union(*words))}
    usual = column.most_common([len(row) for row in words])
    for text, row in zip(column.texts, words, strict=True):
        if len(row) != usual:
            cause = f"the input {quoted(text)} is for {len(row)} qubits, but others are for {usual}"
            hint = "; a spreadsheet may have read it as a number" * text.lstrip("-").isdecimal()
            raise column.fault(text, cause + hint)
    if usual > 1 and not records.table.qubit_zero:
        ledger.conventions.append("an input has its qubits in the order of the setting's letters")
    position = {label: index for index, label in enumerate(named)}
    return Preparations(column.spread([[position[x] for x in row] for row in words]), named)


def _notation(column: Column, qubits: int) -> Callable[[str], list[str]]:
    """The spelling that suits the most cells, and of those the most with the settings' length."""

    def merit(notation: int) -> tuple[int, int]:
        lengths = [len(x[notation]) for x in spelt]
        return sum(map(bool, lengths)), lengths.count(qubits)

    spelt = list(map(input_words, column.texts[:2000]))
    best = max(range(len(spelt[0])), key=merit)

    # A label that no spelling knows is the likelier fault, and may be why another was chosen.
    for text, words in zip(column.texts, spelt, strict=False):
        if not any(words):
            raise column.fault(text, _unknown(text))

    def parse(text: str) -> list[str]:
        if words := input_words(text)[best]:
            return words
        raise InputError(_unknown(text))

    return parse


def _unknown(text: str) -> str:
    numbered = "--inputs 0,1,+,i or --inputs tetrahedral"
    renamed = f"{option(labels={'prepared': {'g': 0, 'e': 1}})}, or the layout's 'inputs'"
    return (
        f"the input {quoted(text)} must have {_EXPECTED}, in one style; say what other labels "
        f"mean, as with {numbered if text.replace(' ', '').isdecimal() else renamed}"
    )


def _state_of(word: str, ledger: Ledger) -> Array:
    if word in (*QUBIT_STATES, "+i", "-i"):
        if word[-1] in "ij":
            ledger.conventions.append("the input i is (|0> + i|1>)/sqrt 2, and j or -i has -i")
        return QUBIT_STATES[{"+i": "i", "-i": "j"}.get(word, word)]
    if re.fullmatch(AXIS_AND_SIGN, word):
        signed = word[::-1] if word[0] in "+-" else word.translate(str.maketrans("PM", "+-"))
        return QUBIT_STATES[_EIGENSTATES[signed]]
    if word == "I" or PULSE.fullmatch(word):
        return pure_state(dagger(pulse_basis(word, ledger, "applied to |0> for an input"))[:, 0])
    return pure_state(letter_basis(word, ledger)[:, 0])


def _named_inputs(ledger: Ledger) -> dict[str, Array]:
    if (inputs := ledger.use("inputs")) is None:
        return {}
    if hasattr(inputs, "index_shape"):  # a LocalPreparationBasis of qiskit-experiments
        inputs = [inputs.matrix([index], [0]) for index in range(inputs.index_shape([0])[0])]
    if isinstance(inputs, str) and inputs.strip().lower() == "tetrahedral":
        ledger.conventions.append(
            "the tetrahedral input 0 is |0>, and 1, 2 and 3 are at the azimuths 0, 120 and 240"
        )
        return TETRAHEDRAL
    return by_label("inputs", inputs, "state", lambda value: _state_from(value, ledger))


def _state_from(value: Any, ledger: Ledger) -> Array:
    """From a label, Bloch angles, a ket, a density matrix, or the gate that acts on |0>."""
    if isinstance(value, str | int):
        if not (words := [x for x in input_words(str(value)) if len(x) == 1]):
            raise InputError(f"{quoted(value)} is no input of one qubit, such as +, Z-, H or X90")
        return _state_of(words[0][0], ledger)
    if isinstance(value, Mapping) and value.keys() == {"gate"}:
        basis_from(value, ledger)  # for its check
        return pure_state(array_from_json(value["gate"])[:, 0])
    is_angles = isinstance(value, Mapping) and value.keys() == {"theta", "phi"}
    if not is_angles and (array := array_from_json(value)).shape != (2,):
        if array.shape != (2, 2):
            raise InputError("expected a ket of two numbers, or a 2 x 2 density matrix")
        return as_state(array, "the density matrix")
    return pure_state(basis_from(value, ledger)[:, 0])
