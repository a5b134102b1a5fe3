"""An observable from its text, such as '0.5*XX - ZZ', from a file, or from a matrix."""

import re
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from qtpipe.errors import InputError, display_name, finite_array, located, quoted
from qtpipe.numerics.linalg import Array, dagger, hermitian_part
from qtpipe.numerics.paulis import pauli_index, pauli_sum
from qtpipe.readers.containers.files import plain
from qtpipe.readers.matrices import read_array

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?"
_TERM = re.compile(
    rf"\s*((?:[-+]\s*)*)({_NUMBER})?(?:/({_NUMBER}))?\s*\*?\s*([IXYZ]*)\s*(?:/\s*({_NUMBER}))?\s*"
)


def read_observable(spec: Any, dimension: int, number: int) -> tuple[str, Array]:
    """Its name and its matrix. `number` names one that is given as a matrix."""
    is_text = isinstance(spec, str | PurePath)
    name = display_name(str(spec)) if is_text else f"observable {number}"
    with located(f"observable {name}" if is_text else name):
        if is_text and (terms := _terms(str(spec))) is not None:
            return name, _pauli_matrix(terms, dimension)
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


def _pauli_matrix(terms: list[tuple[float, str]], dimension: int) -> Array:
    qubits = dimension.bit_length() - 1
    coefficients = np.zeros((1, 4**qubits))
    for weight, letters in terms:
        if dimension != 2**qubits or len(letters) not in (0, qubits):
            raise InputError(f"{quoted(letters)} must have a letter for each of {qubits} qubits")
        if not abs(weight) < 1e50:
            raise InputError("a weight is too large")
        coefficients[0, pauli_index(letters)] += weight
    return pauli_sum(coefficients)[0]
