"""The names of Pauli settings and of outcomes."""

import re

import numpy as np

from qtpipe.errors import InputError
from qtpipe.linalg import Array
from qtpipe.readers.column import Column, quoted
from qtpipe.readers.layout import Layout

_SEPARATORS = re.compile(r"[\s,_'|<>⟩⊗()\[\]]")
_SIGNS = re.compile(r"([+-]1?)+")
_PREFIXED = re.compile(r"0x[0-9a-f]+|0b[01]+")
_FLOAT = re.compile(r"(?<![\d.])\d(\.\d+)?[eE][+-]\d\d?\b|(?<![\d.])(0|[1-9]\d*)\.0+(?![\deE])")
_DIGITS = re.compile(r"[0-9]+")
_INDEXED = re.compile(r"([IXYZ])[_(\[]?Q?([0-9]{1,4})[)\]]?[\s*,@⊗]*")
# pyQuil writes the preparation and a unit coefficient before the operator.
_PREAMBLE = re.compile(r".*→\(1\+0J\)\*")
PAULI_LETTERS, POLARISATIONS = "XYZI", "HVDARL"
PULSE = re.compile(r"[-+M]?R?[XY](?:/2|\([-+]?[0-9]{2,3}\)|[-+M]?[0-9]{2,3})")


def letters_of(text: str) -> str:
    return _SEPARATORS.sub("", text).upper()


def is_spelt_with(text: str, alphabet: str) -> bool:
    letters = letters_of(text)
    return bool(letters) and not letters.strip(alphabet)


def indexed_paulis(text: str) -> dict[int, str] | None:
    """{qubit: letter} for a setting such as 'X0 Y1'."""
    bare = _PREAMBLE.sub("", text.upper()[:500])
    terms = _INDEXED.findall(bare)
    found = {int(qubit): letter for letter, qubit in terms}
    return found if terms and len(found) == len(terms) and not _INDEXED.sub("", bare) else None


def is_setting(text: str) -> bool:
    """Whether a cell reads as a Pauli setting, a product of polarisations, or pulses."""
    if len(text) > 500 or not text or text[0].isdigit():
        return False
    if any(is_spelt_with(text, alphabet) for alphabet in (PAULI_LETTERS, POLARISATIONS)):
        return True
    return bool(indexed_paulis(text)) or is_spelt_with(PULSE.sub("I", text.upper()), "I")


def outcome_token(text: str) -> str:
    # A spreadsheet may have turned 10 into 10.0, and np.savetxt into 1.000e+01.
    whole = _FLOAT.sub(lambda found: f"{float(found[0]):.17g}", text) if "x" not in text else text
    return _SEPARATORS.sub("", whole).lower().removesuffix(".0")


def is_outcome(text: str) -> bool:
    token = outcome_token(text)
    return any(pattern.fullmatch(token) for pattern in (_DIGITS, _SIGNS, _PREFIXED))


def read_outcomes(column: Column, qubits: int, options: Layout) -> Array:
    """The index of each cell's outcome, with the setting's leftmost qubit as the highest bit."""
    tokens = [outcome_token(text) for text in column.whole.texts]
    digits = [token for token in tokens if _DIGITS.fullmatch(token)]
    signed = any(_SIGNS.fullmatch(token) and "1" in token for token in tokens)
    notation = _digit_notation(column.whole, digits, qubits, options.outcomes)

    def parse(text: str) -> int:
        token = outcome_token(text)
        if signed and re.fullmatch(r"([+-]?1)+", token):
            token = re.sub(r"(?<![+-])1", "+", token)  # eigenvalues, whose + is often left out
        elif signed and _DIGITS.fullmatch(token):
            raise InputError(f"the outcome {quoted(text)} stands among eigenvalues +1 and -1")
        if _SIGNS.fullmatch(token):
            return _from_bits(token.translate(str.maketrans("+-", "01", "1")), text, qubits, False)
        if len(token) > 64 or not is_outcome(text):
            raise InputError(
                f"the outcome {quoted(text)} is not bits, signs, or a number; the key 'labels' of "
                "a --layout renames it"
            )
        if token.isdigit() and notation != "decimal":
            return _from_bits(token, text, qubits, notation == "stripped")
        value = int(token) if token.isdigit() else int(token, 0)
        if value >= 2**qubits:
            raise InputError(
                f"the outcome {quoted(text)} is too large for {qubits} qubits; if the register is "
                "wider, choose the qubits with --bits"
            )
        return value

    indices = np.array(column.parse_distinct(parse))
    if options.bit_order == "little":
        indices = np.arange(2**qubits).reshape((2,) * qubits).T.ravel()[indices]
    return column.spread(indices)


def _from_bits(bits: str, text: str, qubits: int, may_be_short: bool) -> int:
    if bits.strip("01"):
        raise InputError(
            f"the outcome {quoted(text)} is not a string of bits, as the others are; if it is "
            "leakage to another level, --drop-leakage drops and counts such shots"
        )
    if len(bits) > qubits or (len(bits) < qubits and not may_be_short):
        remedy = "; choose the qubits with --bits, and keep some shots with --postselect"
        raise InputError(
            f"the outcome {quoted(text)} has length {len(bits)}, for {qubits} qubits"
            + remedy * (len(bits) > qubits)
        )
    return int(bits, 2)


def _digit_notation(column: Column, digits: list[str], qubits: int, choice: str) -> str:
    """`bits`, `decimal`, or `stripped` for bits that have lost their leading zeros."""
    if choice != "auto":
        return "stripped" if choice == "bits" else choice
    if any(len(token) > 1 and token[0] == "0" for token in digits):
        return "bits"
    binary = [token for token in digits if not token.strip("01") and len(token) <= qubits]
    small = [token for token in digits if len(token) < 9 and int(token) < 2**qubits]
    if len(binary) == len(small) == len(digits) and any(len(token) > 1 for token in digits):
        text = next(text for text in column.texts if len(outcome_token(text)) > 1)
        raise column.fault(
            text,
            f"the outcome {quoted(text)} may be bits without their leading zeros, or a decimal "
            "number; say which with --outcomes bits or --outcomes decimal",
        )
    return "decimal" if len(small) > len(binary) else "stripped"
