"""Telling a list of single shots from a list of counts, or from the bits of one shot."""

from typing import Any

import numpy as np

from qtpipe.data.readers.containers.table import text_of
from qtpipe.data.readers.spellings import are_bits, is_outcome

LISTS = (list, tuple, np.ndarray)
_WIDEST_REGISTER = 200


def first_item(items: Any) -> Any:
    return items[0] if isinstance(items, LISTS) and len(items) else None


def holds_bits(items: Any) -> bool:
    """Whether this is a list of bits, of strings of them, or of lists of them."""
    if isinstance(first_item(items), LISTS):
        items = [bit for row in items[:50] if isinstance(row, LISTS) for bit in row[:200]]
    if not np.isscalar(first := first_item(items)):
        return False
    texts = list(set(map(text_of, items[:2000])))
    return are_bits(texts) or (isinstance(first, str) and not "".join(texts).strip("01 "))


def are_by_qubit(lists: Any, qubits: int) -> bool:
    """Whether there is a list of shots for each qubit, rather than a list of bits for each shot."""
    first = first_item(lists)
    is_long = isinstance(first, LISTS) and len(first) > 2**qubits
    return len(lists) == qubits and is_long and holds_bits(lists)


def are_wrapped(lists: Any, qubits: int) -> bool:
    """Whether each shot is a number in a list of its own, as in the bytes of Qiskit's BitArray."""
    single = all(isinstance(x, LISTS) and len(x) == 1 and np.isscalar(x[0]) for x in lists)
    return single and len(lists) > 2**qubits


def are_shots(values: Any, sizes: set[int], qubits: int, siblings: int) -> bool:
    """Whether a flat list under a setting of so many qubits has an outcome for each shot.

    `sizes` are the lengths of all such lists. `siblings` is how many of them stand in one list.
    """
    texts = list(set(map(text_of, values[:2000])))
    if isinstance(values[0], str) and all(x[1:] and not x.strip("01 ") for x in texts):
        return True
    if sizes == {2**qubits}:
        return False
    if are_bits(texts):
        one_shot = len(values) == qubits or len(values) < min(siblings, _WIDEST_REGISTER)
        return not (siblings and len(sizes) == 1 and one_shot)
    small = all(x.isdecimal() and len(x) < 9 and int(x) < 2**qubits for x in texts)
    return small or all(is_outcome(x) and x[0] in "+-0" and not x.isdecimal() for x in texts)
