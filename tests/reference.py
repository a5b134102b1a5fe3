"""Dense textbook versions of the mathematics. They share no code with the package."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import block_diag, null_space

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}


def kron(factors):
    return reduce(np.kron, factors)


def pauli_settings(qubits):
    return ["".join(letters) for letters in product("XYZ", repeat=qubits)]


def pauli_effects(qubits):
    def effect(setting, signs):
        return kron((np.eye(2) + s * PAULIS[x]) / 2 for x, s in zip(setting, signs, strict=True))

    outcomes = list(product([1, -1], repeat=qubits))
    return np.array([[effect(s, signs) for signs in outcomes] for s in pauli_settings(qubits)])


def basis_effects(unitaries):
    return np.einsum("sio,sjo->soij", unitaries, np.conj(unitaries))


def traceless_basis(qubits):
    strings = list(product("IXYZ", repeat=qubits))[1:]
    return np.array([kron(PAULIS[x] for x in s) for s in strings]) / np.sqrt(2**qubits)


def probabilities(effects, matrix):
    return np.einsum("soij,...ji->...so", effects, matrix).real


def haar_unitaries(number, dimension, seed):
    from scipy.stats import unitary_group

    return unitary_group.rvs(dimension, size=number, random_state=seed)


def regression(effects, frequencies):
    """The design matrix on the traceless part, the data less that of I / d, and the basis."""
    d = effects.shape[-1]
    basis = traceless_basis(d.bit_length() - 1)
    matrix = probabilities(effects, basis).reshape(len(basis), -1).T
    return matrix, (frequencies - probabilities(effects, np.eye(d) / d)).ravel(), basis


def least_squares(effects, frequencies):
    matrix, data, basis = regression(effects, frequencies)
    d = effects.shape[-1]
    return np.eye(d) / d + np.tensordot(np.linalg.lstsq(matrix, data)[0], basis, 1)


def reduced_precision(p, shots):
    """The paper's V (V* Omega V)^-1 V*, with each setting's covariance divided by its shots."""
    isometry = null_space(np.ones((1, p.shape[1])))
    blocks = [
        m
        * isometry
        @ np.linalg.inv(isometry.T @ (np.diag(q) - np.outer(q, q)) @ isometry)
        @ isometry.T
        for q, m in zip(p, shots, strict=True)
    ]
    return block_diag(*blocks)


def algorithm_one(matrix, threshold):
    values, vectors = np.linalg.eigh(matrix)
    for smallest in range(len(values) - 1):
        if values[smallest] >= threshold:
            break
        values[smallest] = 0
        values[smallest + 1 :] += (1 - values.sum()) / (len(values) - smallest - 1)
    return (vectors * values) @ vectors.conj().T


def log_likelihood(effects, table, rho):
    seen = table > 0
    return float(table[seen] @ np.log(probabilities(effects, rho)[seen]))


def matrix_of(estimate):
    """The density matrix in a report's entry."""
    return np.array(estimate["rho"]["real"]) + 1j * np.array(estimate["rho"]["imag"])
