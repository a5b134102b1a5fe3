"""An observable from its text, such as '0.5*XX - ZZ', from a file, or from a matrix."""

import re
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array, dagger, hermitian_part
from qtpipe.core.numerics.paulis import PauliSum, pauli_index, pauli_sum
from qtpipe.data.readers.containers.files import plain
from qtpipe.data.readers.matrices import read_array
from qtpipe.errors import InputError, display_name, finite_array, listed, located, quoted

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?"
_LETTERS = r"[IXYZ]_?\d{1,6}(?:[\s*]*[IXYZ]_?\d{1,6})*|[IXYZ]*"  # as in Z0 Z3, or in ZIIZ
_TERM = re.compile(
    rf"\s*((?:[-+]\s*)*)({_NUMBER})?(?:/({_NUMBER}))?\s*\*?\s*({_LETTERS})\s*(?:/\s*({_NUMBER}))?\s*"
)


def read_observable(spec: Any, dimension: int, number: int, qubits: list[int]) -> tuple[str, Array]:
    """Its name and its matrix. `number` names one that is given as a matrix.

    `qubits` are the file's numbers for them, if it has any.
    """
    is_text = isinstance(spec, str | PurePath)
    name = display_name(str(spec)) if is_text else f"observable {number}"
    with located(f"observable {name}" if is_text else name):
        if is_text and is_pauli_sum(str(spec)):
            return name, _pauli_matrix(str(spec), dimension, qubits)
        if is_text and not Path(spec).exists():
            raise InputError("there is no such file, nor is this a sum such as '0.5*XX - ZZ'")
        given = read_array(str(spec)) if is_text else spec
        matrix = finite_array(given, "it", complex)
        if matrix.shape != (dimension, dimension):
            raise InputError(f"it has shape {matrix.shape}; expected {(dimension, dimension)}")
        if np.abs(matrix - dagger(matrix)).max() > 1e-3 * np.abs(matrix).max():
            raise InputError("it is not Hermitian")
        if np.abs(matrix).max() > 1e50:
            raise InputError("its entries are too large")
        return name, hermitian_part(matrix)


def is_pauli_sum(text: str) -> bool:
    return _terms(text) is not None


def _terms(text: str) -> list[tuple[float, str]] | None:
    text, position = plain(text).upper(), 0
    terms: list[tuple[float, str]] = []
    while position < len(text):
        found = _TERM.match(text, position)
        assert found is not None  # every part of it is optional
        signs, factor, below, letters, after = found.groups()
        divisor = float(below or 1) * float(after or 1)
        if not (factor or letters) or (terms and not signs) or not divisor:
            return None
        terms.append(((-1) ** signs.count("-") * float(factor or 1) / divisor, letters))
        position = found.end()
    return terms or None


def pauli_terms(text: str, qubits: list[int]) -> list[tuple[float, str]]:
    """Each weight and string of a Pauli sum, with a letter for each of the qubits so numbered."""
    if (terms := _terms(text)) is None:
        raise InputError("this is not a sum such as '0.5*X0 X1 - Z0 Z1'")
    if not all(abs(weight) < 1e50 for weight, _ in terms):
        raise InputError("a weight is too large")
    return [(weight, _in_full(letters, qubits)) for weight, letters in terms]


def named_pauli_sums(given: list[Any], qubits: list[int]) -> list[tuple[str, PauliSum]]:
    """For a register that is too wide for a matrix."""
    found = []
    for number, text in enumerate(given, 1):
        name = display_name(text) if isinstance(text, str) else f"number {number}"
        with located(f"observable {name}"):
            found.append((name, pauli_terms(text if isinstance(text, str) else "", qubits)))
    return found


def _in_full(letters: str, qubits: list[int]) -> str:
    indexed = re.findall(r"([IXYZ])_?(\d+)", letters)
    if not indexed and len(letters) not in (0, len(qubits)):
        raise InputError(
            f"{quoted(letters)} must have a letter for each of {len(qubits)} qubits, or number "
            "its own, as in 'Z0 Z1'"
        )
    by_number = {int(number): letter for letter, number in indexed}
    if len(by_number) < len(indexed):
        raise InputError(f"{quoted(letters)} names a qubit twice")
    if unknown := by_number.keys() - set(qubits):
        has_no_gap = max(qubits) - min(qubits) == len(qubits) - 1 > 1
        known = f"{min(qubits)} to {max(qubits)}" if has_no_gap else listed(qubits, 12)
        raise InputError(f"there is no qubit {min(unknown)}, only {known}")
    return letters if letters.isalpha() else "".join(by_number.get(x, "I") for x in qubits)


def _pauli_matrix(text: str, dimension: int, numbers: list[int]) -> Array:
    if not (qubits := qubits_for(dimension)):
        raise InputError(f"Pauli strings need qubits, and the dimension is {dimension}")
    coefficients = np.zeros((1, 4**qubits))
    for weight, letters in pauli_terms(
        text, numbers if len(numbers) == qubits else [*range(qubits)]
    ):
        coefficients[0, pauli_index(letters)] += weight
    return pauli_sum(coefficients)[0]
