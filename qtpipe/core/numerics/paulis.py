"""Pauli strings: their names, and the fast change of basis between them and matrices."""

from functools import cache, reduce

import numpy as np

from qtpipe.core.numerics.kronecker import apply_kronecker, in_pairs
from qtpipe.core.numerics.linalg import Array, from_real, to_real

PauliSum = list[tuple[float, str]]  # each weight, with a letter for each qubit
# I, X, iY and Z, flattened. With iY for Y every Pauli string is real, up to a power of i.
_REAL_PAULIS = np.array([[1.0, 0, 0, 1], [0, 1, 1, 0], [0, 1, -1, 0], [1, 0, 0, -1]])


def pauli_names(indices: Array, qubits: int, letters: str = "IXYZ") -> Array:
    """The strings at these positions in the list of all, which is in the order of `letters`."""
    digits = indices[:, None] // len(letters) ** np.arange(qubits)[::-1] % len(letters)
    return np.array(list(letters))[digits].view(f"U{qubits}")[:, 0]


def pauli_index(name: str) -> int:
    return int("0" + name.translate(str.maketrans("IXYZ", "0123")), 4)


def string_lengths(qubits: int) -> Array:
    """On how many qubits each of the 4^n Pauli strings acts."""
    return reduce(np.add.outer, [np.array([0, 1, 1, 1], np.int8)] * qubits).ravel()


def pauli_expectations(matrices: Array) -> Array:
    """Tr(P matrix) for each Pauli string P, from II..I to ZZ..Z: (B, d, d) -> (B, 4**n)."""
    order, _, factors, signs = _change_of_basis(matrices.shape[-1].bit_length() - 1)
    packed = to_real(matrices).reshape(len(matrices), -1)
    result = apply_kronecker(factors, packed.take(order, axis=1))
    result *= signs
    return result


def pauli_sum(coefficients: Array) -> Array:
    """The Pauli strings summed with these coefficients: the adjoint of `pauli_expectations`."""
    qubits = coefficients.shape[-1].bit_length() // 2
    _, inverse, factors, signs = _change_of_basis(qubits)
    packed = apply_kronecker([factor.T for factor in factors], coefficients * signs)
    return from_real(packed.take(inverse, axis=1).reshape(-1, 2**qubits, 2**qubits))


@cache
def _change_of_basis(qubits: int) -> tuple[Array, Array, list[Array], Array]:
    """The order that pairs each qubit's row and column bit, its inverse, the factors and signs."""
    axes = [axis for qubit in range(qubits) for axis in (qubit, qubit + qubits)]
    order = np.arange(4**qubits).reshape((2,) * 2 * qubits).transpose(axes).ravel()
    inverse = np.empty_like(order)
    inverse[order] = np.arange(order.size)
    ys = reduce(np.add.outer, [np.array([0, 0, 1, 0], np.int8)] * qubits).ravel()
    signs = np.array([1.0, -1, -1, 1])[ys % 4]
    return order, inverse, in_pairs([_REAL_PAULIS] * qubits), signs


PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def notable_strings(rho: Array, target: Array | None) -> tuple[list[str], bool]:
    """All Pauli strings, or past three qubits the largest; and whether `rho` decided which."""
    qubits = len(rho).bit_length() - 1
    sizes = np.abs(pauli_expectations((rho if target is None else target)[None])[0, 1:])
    most = 63 if qubits <= 3 else 32 if qubits <= 6 else 16
    chosen = np.sort(np.argsort(-sizes.round(9), kind="stable")[:most]) + 1
    return pauli_names(chosen, qubits).tolist(), target is None and qubits > 3
