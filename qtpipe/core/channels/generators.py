"""Unitary gates and their small rotations, as Pauli transfer matrices.

A rotation by the angles t is exp(-i sum(t_P P) / 2), over the Pauli strings P from II..X to ZZ..Z.
"""

from functools import cache

import numpy as np

from qtpipe.core.channels.forms import state_of_kraus, transfer_matrices
from qtpipe.core.numerics.linalg import Array, dagger
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum


def transfer_of(unitary: Array) -> Array:
    return transfer_matrices(state_of_kraus(unitary)[None])[0]


@cache
def rotation_generators(qubits: int) -> Array:
    """The derivative of a rotation's transfer matrix by each angle: (4^n - 1, 4^n, 4^n)."""
    strings, d = pauli_sum(np.eye(4**qubits)), 2**qubits
    turned = (-0.5j * (x @ strings - strings @ x) for x in strings[1:])
    return np.array([pauli_expectations(x).T / d for x in turned])


def hamiltonian_of(angles: Array) -> Array:
    """sum(t_P P) / 2."""
    return pauli_sum(np.append(0, angles)[None])[0] / 2


def exponential(hamiltonian: Array) -> Array:
    """exp(-i hamiltonian)."""
    values, vectors = np.linalg.eigh(hamiltonian)
    return (vectors * np.exp(-1j * values)) @ dagger(vectors)


def rotation(angles: Array) -> Array:
    return exponential(hamiltonian_of(angles))


def eigenphases(unitary: Array) -> tuple[Array, Array]:
    """The eigenvalues' phases, and eigenvectors that are orthonormal even where those are equal."""
    values, vectors = np.linalg.eig(unitary)
    return np.angle(values), np.linalg.qr(vectors)[0]


def amplification(unitary: Array, repeats: int) -> Array:
    """From the angles of a small error of the gate to those of the error after so many repeats."""
    phases, vectors = eigenphases(transfer_of(unitary)[1:, 1:])
    # The sum of exp(i j phase) for j below `repeats`.
    sizes = repeats * np.sinc(repeats * phases / (2 * np.pi)) / np.sinc(phases / (2 * np.pi))
    return ((vectors * sizes * np.exp(0.5j * (repeats - 1) * phases)) @ dagger(vectors)).real


def are_unamplified(unitary: Array, repeats: int) -> Array:
    """For each angle, whether so many repeats fail to multiply it in full."""
    return np.asarray(np.linalg.norm(amplification(unitary, repeats), axis=0) < 0.9 * repeats)


def on_one_qubit(qubit: int, qubits: int) -> Array:
    """Where X, Y and Z of this qubit stand among the angles."""
    return np.arange(1, 4) * 4 ** (qubits - 1 - qubit) - 1
