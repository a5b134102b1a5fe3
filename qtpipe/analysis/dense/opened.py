"""A target or an observable as a plan holds it: a matrix, opened before any work."""

import hashlib
from typing import Any, NamedTuple, Self
from weakref import WeakValueDictionary

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.account import NamedArray

_LARGE_MATRIX = 2**12  # entries
_IN_USE: WeakValueDictionary[bytes, Array] = WeakValueDictionary()


class OpenedTarget(NamedTuple):
    matrix: Array
    name: str = "given as an array"
    note: str | None = None

    @classmethod
    def of_array(cls, given: Any, matrix: Array) -> Self:
        return cls(matrix, given.name) if isinstance(given, NamedArray) else cls(matrix)


def held_once(matrix: Array) -> Array:
    """An equal array that is in use already, if there is one.

    All the plans of a series exist at once, and at 12 qubits each copy would take 270 MB.
    """
    if matrix.size < _LARGE_MATRIX:
        return matrix
    return _IN_USE.setdefault(hashlib.sha256(np.ascontiguousarray(matrix).data).digest(), matrix)
