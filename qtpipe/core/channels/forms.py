"""The ways to write a channel L, from its Choi state J / d, with J = sum |i><j| (x) L(|i><j|)."""

from math import isqrt

import numpy as np

from qtpipe.core.numerics.linalg import Array, dagger, decompose
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum
from qtpipe.core.states.quantities import is_pure

_NEGLIGIBLE_WEIGHT = 1e-12


def input_dimension(state: Array) -> int:
    return isqrt(state.shape[-1])


def as_vectors(operators: Array) -> Array:
    """Each K as the vector v with J = v v* for the map rho -> K rho K*."""
    return operators.swapaxes(-1, -2).reshape(*operators.shape[:-2], -1)


def as_operators(vectors: Array) -> Array:
    d = isqrt(vectors.shape[-1])
    return vectors.reshape(*vectors.shape[:-1], d, d).swapaxes(-1, -2)


def state_of_kraus(operators: Array) -> Array:
    """The Choi state, sum(v v*) scaled to trace one, of one Kraus operator or a stack of them."""
    vectors = as_vectors(np.asarray(operators, complex)).reshape(-1, operators.shape[-1] ** 2)
    return vectors.T @ vectors.conj() / np.vdot(vectors, vectors).real


def unitary_of(state: Array) -> Array | None:
    """The unitary that has this Choi state, if there is one."""
    if not is_pure(state):
        return None
    operator = as_operators(decompose(state)[1][:, 0]) * np.sqrt(input_dimension(state))
    is_unitary = np.allclose(dagger(operator) @ operator, np.eye(len(operator)), atol=1e-2)
    return operator if is_unitary else None


def transfer_matrices(states: Array) -> Array:
    """R[a, b] = Tr(P_a L(P_b)) / d for a stack, with the Pauli strings from II..I to ZZ..Z."""
    d = input_dimension(states)
    # R[a, b] = Tr((P_b^T (x) P_a) state), so transpose the input and take Pauli expectations.
    turned = states.reshape(-1, d, d, d, d).swapaxes(1, 3).reshape(states.shape)
    return pauli_expectations(turned).reshape(states.shape).swapaxes(1, 2)


def state_of_transfer(transfers: Array) -> Array:
    """The inverse of `transfer_matrices`, and 1 / d^2 times its adjoint."""
    d = input_dimension(transfers)
    turned = pauli_sum(transfers.swapaxes(1, 2).reshape(len(transfers), -1)) / d**2
    return turned.reshape(-1, d, d, d, d).swapaxes(1, 3).reshape(transfers.shape)


def chi_matrix(state: Array) -> Array:
    """The matrix chi, of trace one, for which L(rho) is the sum of chi[m, n] P_m rho P_n."""
    strings = as_vectors(pauli_sum(np.eye(len(state)))).T
    return dagger(strings) @ state @ strings / input_dimension(state)


def kraus_operators(state: Array) -> Array:
    """Orthogonal operators K, the largest first, for which L(rho) is the sum of K rho K*."""
    weights, vectors = decompose(state)
    kept = weights > _NEGLIGIBLE_WEIGHT
    sizes = np.sqrt(input_dimension(state) * weights[kept])
    return with_fixed_phase(as_operators((vectors[:, kept] * sizes).T))


def with_fixed_phase(operators: Array) -> Array:
    """An operator's phase means nothing, so its largest entry is made positive."""
    flat = operators.reshape(*operators.shape[:-2], -1)
    largest = np.take_along_axis(flat, np.abs(flat).round(9).argmax(axis=-1)[..., None], -1)
    return operators * np.exp(-1j * np.angle(largest))[..., None]
