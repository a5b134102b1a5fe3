"""What each qubit of a process was prepared in, from letters, pulses or the layout's `inputs`."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from qtpipe.core.designs.preparations import EIGENSTATES, QUBIT_STATES, TETRAHEDRAL, Preparations
from qtpipe.core.numerics.linalg import Array, dagger
from qtpipe.core.states.checks import as_state, pure_state
from qtpipe.data.readers.advice import Advice, Blank, guess, offer
from qtpipe.data.readers.apply.bases import basis_from, by_label, letter_basis, pulse_basis
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.matrices import array_from_json
from qtpipe.data.readers.spellings import AXIS_AND_SIGN, PULSE, input_words, split_named
from qtpipe.errors import InputError, listed, quoted

_USUAL_INPUTS = {4: ("0,1,+,i", "tetrahedral"), 6: ("0,1,+,-,i,j",)}
_EXPECTED = "one of 0 1 + - i j for each qubit, or labels such as +i, Z-, H or X90"


def read_preparations(records: Records, qubits: int) -> Preparations:
    """Each row's input. The settings' length, `qubits`, tells the one input +i from + and i."""
    column, ledger = records["prepared"], records.ledger
    if named := _named_inputs(ledger):
        words = column.parse_distinct(lambda text: split_named(text, named, "input"))
        ledger.conventions.append(f"the layout defines the inputs {listed(list(named))}")
    else:
        words = column.parse_distinct(_notation(records, qubits))
        named = {word: _state_of(word, ledger) for word in sorted(set().union(*words))}
    usual = column.most_common([len(row) for row in words])
    for text, row in zip(column.texts, words, strict=True):
        if len(row) != usual:
            cause = f"the input {quoted(text)} is for {len(row)} qubits, but others are for {usual}"
            if text.lstrip("-").isdecimal():
                cause += "; a spreadsheet may have read it as a number"
            raise column.fault(text, cause)
    if usual > 1 and not records.table.qubit_zero:
        ledger.conventions.append("an input has its qubits in the order of the setting's letters")
    position = {label: index for index, label in enumerate(named)}
    return Preparations(column.spread([[position[x] for x in row] for row in words]), named)


def _notation(records: Records, qubits: int) -> Callable[[str], list[str]]:
    """The spelling that suits the most cells, and of those the most with the settings' length."""

    def merit(notation: int) -> tuple[int, int]:
        lengths = [len(x[notation]) for x in spelt]
        return sum(map(bool, lengths)), lengths.count(qubits)

    column = records["prepared"].whole
    spelt = list(map(input_words, column.texts[:2000]))
    best = max(range(len(spelt[0])), key=merit)

    # A label that no spelling knows is the likelier fault, and may be why another was chosen.
    for text, words in zip(column.texts, spelt, strict=False):
        if not any(words):
            raise column.fault(text, _unknown(text, records))

    def parse(text: str) -> list[str]:
        if words := input_words(text)[best]:
            return words
        raise InputError(_unknown(text, records))

    return parse


def _unknown(text: str, records: Records) -> str:
    cause = f"the input {quoted(text)} must have {_EXPECTED}, in one style"
    labels = records["prepared"].whole.texts
    words = sorted({x for label in labels[:2000] for x in label.split()})
    offers = []
    if "".join(words).isdecimal():
        for usual in _USUAL_INPUTS.get(len({*"".join(words)}), ()):
            offers.append(offer("if that is what the numbers stand for say", inputs=usual))
    elif set(words) <= {*"XYZ"}:  # the sign of each eigenstate must be in another column
        for name, signs in records.others.items():
            if {*signs.texts} in ({"0", "1"}, {"+", "-"}, {"1", "-1"}, {"+1", "-1"}):
                plus, minus = sorted(signs.texts, key=["+", "+1", "0", "1", "-", "-1"].index)
                inputs = {f"{x} {y}": x + z for x in words for y, z in ((plus, "+"), (minus, "-"))}
                columns = {"prepared": [*records.names["prepared"], name]}
                lead = f"if {plus} in {quoted(name)} is the +1 eigenstate say"
                offers.append(guess(lead, columns=columns, inputs=inputs))
    elif len(words) < 7:
        blanks = {x: Blank("STATE", y) for x, y in zip(words, "01+i-j", strict=False)}
        offers.append(offer("say what each is, as with", inputs=blanks))
    return Advice(cause, *offers, otherwise="define every label under the inputs of a --layout")


def _state_of(word: str, ledger: Ledger) -> Array:
    if word in (*QUBIT_STATES, "+i", "-i"):
        if word[-1] in "ij":
            ledger.conventions.append("the input i is (|0> + i|1>)/sqrt 2, and j or -i has -i")
        return QUBIT_STATES[{"+i": "i", "-i": "j"}.get(word, word)]
    if re.fullmatch(AXIS_AND_SIGN, word):
        signed = word[::-1] if word[0] in "+-" else word.translate(str.maketrans("PM", "+-"))
        return QUBIT_STATES[EIGENSTATES[signed]]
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
