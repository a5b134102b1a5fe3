"""Outcomes as numbers and as rows of bits."""

import numpy as np

from qtpipe.core.numerics.linalg import Array


def to_bits(numbers: Array, width: int) -> Array:
    """(rows,) -> (rows, width), with the first qubit's bit, the highest, on the left."""
    return numbers[:, None] >> np.arange(width)[::-1] & 1


def from_bits(bits: Array) -> Array:
    # A matrix product would first copy every bit into eight bytes.
    return np.einsum("...i,i->...", bits, 2 ** np.arange(bits.shape[-1])[::-1])


def qubits_for(size: int) -> int | None:
    """The number of qubits that have this many levels, or None if it is no power of two."""
    exponent = size.bit_length() - 1
    return exponent if 2**exponent == size else None
