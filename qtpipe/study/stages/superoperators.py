"""Channels as matrices that act on a density matrix's rows, laid end to end.

This repeats a little of `core/channels/` on purpose: a truth that shared the report's code would
share its mistakes.
"""

from collections.abc import Iterable
from functools import cache, reduce
from itertools import product
from math import isqrt

import numpy as np
from scipy.linalg import expm, polar, schur
from scipy.optimize import minimize

from qtpipe.core.numerics.linalg import Array

PAULI_MATRICES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def tensor(factors: Iterable[Array]) -> Array:
    return reduce(np.kron, factors)


@cache
def pauli_strings(qubits: int) -> dict[str, Array]:
    words = product("IXYZ", repeat=qubits)
    return {"".join(word): tensor(PAULI_MATRICES[x] for x in word) for word in words}


def superoperator(*kraus: Array) -> Array:
    return np.sum([np.kron(x, x.conj()) for x in kraus], axis=0)


def turn_by(angles: Array) -> Array:
    """exp(-i sum(t_P P) / 2), over the strings P after the identity."""
    strings = [*pauli_strings(len(angles).bit_length() // 2).values()][1:]
    return expm(-0.5j * np.tensordot(angles, strings, 1))


def generator_of(unitary: Array) -> Array:
    """An H with unitary = exp(-i H). The eigenvalue -1 always has the phase +pi."""
    triangle, vectors = schur(unitary, output="complex")
    phases = np.angle(triangle.diagonal() * np.exp(-1e-9j)) + 1e-9
    return -(vectors * phases) @ vectors.conj().T


def angles_between(unitary: Array, target: Array) -> dict[str, float]:
    """In radians, those of the turn that follows `target` to give `unitary`."""
    error, d = unitary @ target.conj().T, len(target)
    generator = generator_of(error * np.exp(-1j * np.angle(np.trace(error))))
    strings = [*pauli_strings(d.bit_length() - 1).items()][1:]
    return {name: 2 * float(np.vdot(x, generator).real) / d for name, x in strings}


def pauli_transfer(channel: Array) -> Array:
    strings = np.array([x.ravel() for x in pauli_strings(len(channel).bit_length() // 2).values()])
    return (strings.conj() @ channel @ strings.T).real / isqrt(len(channel))


def fidelity_to(channel: Array, unitary: Array) -> float:
    """The process fidelity."""
    return float(np.vdot(superoperator(unitary), channel).real) / len(channel)


def closest_unitary(channel: Array, start: Array) -> Array:
    """The unitary of greatest fidelity, by power iteration on the Choi matrix."""
    d, found = len(start), start
    choi = channel.reshape(d, d, d, d).swapaxes(1, 2).reshape(d * d, -1)
    for _ in range(100):
        earlier, found = found, polar((choi @ found.ravel()).reshape(d, d))[0]
        if np.abs(found - earlier).max() < 1e-13:
            break
    return found


def fidelity_after_virtual_z(channel: Array, target: Array) -> float:
    """The best, with a Z rotation of each qubit before the channel and another after it."""
    bits = np.array([*product((0, 1), repeat=len(target).bit_length() - 1)])
    gaps = (bits[:, None] - bits).reshape(len(channel), -1)
    terms = superoperator(target).conj() * channel / len(channel)

    def loss(angles: Array) -> tuple[float, Array]:
        after, before = np.exp(1j * angles.reshape(2, -1) @ gaps.T)
        turned = after[:, None] * terms * before
        return -turned.sum().real, np.append(turned.sum(1) @ gaps, turned.sum(0) @ gaps).imag

    start = np.zeros(2 * bits.shape[1])
    return -float(minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-10}).fun)
