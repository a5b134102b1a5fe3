"""Textbook channels and their measurement, for the tests. They share no code with the package."""

from itertools import product

import numpy as np
import reference

KETS = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "i": [1, 1j], "j": [1, -1j]}
KETS |= {"H": [1, 0], "V": [0, 1], "D": [1, 1], "A": [1, -1], "R": [1, -1j], "L": [1, 1j]}


def ket(word):
    vector = reference.kron([np.array(KETS[letter], complex) for letter in word])
    return vector / np.linalg.norm(vector)


def projector(word):
    return np.outer(ket(word), ket(word).conj())


def words(letters, qubits):
    return ["".join(word) for word in product(letters, repeat=qubits)]


def unitary(qubits, seed=1):
    """Complex, and unlike its transpose, its inverse and itself with the qubits swapped."""
    return reference.haar_unitaries(2, 2**qubits, seed)[0]


def damped(gate, damping=0.1):
    """The Kraus operators of the gate, followed by decay of its first qubit alone."""
    decay = [np.diag([1, np.sqrt(1 - damping)]), [[0, np.sqrt(damping)], [0, 0]]]
    return np.array([np.kron(x, np.eye(len(gate) // 2)) @ gate for x in decay])


def act(kraus, rho):
    return sum(x @ rho @ x.conj().T for x in kraus)


def choi(kraus):
    d = kraus.shape[-1]
    return sum(np.kron(unit, act(kraus, unit)) for unit in np.eye(d * d).reshape(-1, d, d))


def strings(qubits):
    return [reference.kron([reference.PAULIS[x] for x in word]) for word in words("IXYZ", qubits)]


def transfer(kraus):
    d = kraus.shape[-1]
    paulis = strings(d.bit_length() - 1)
    return np.array([[np.trace(p @ act(kraus, q)).real / d for q in paulis] for p in paulis])


def effects(inputs, measurement):
    """(inputs * settings, outcomes, d^2, d^2), to be traced with a Choi matrix."""
    return np.array([[np.kron(x.T, e) for e in setting] for x in inputs for setting in measurement])


def over_output(matrix):
    d = round(len(matrix) ** 0.5)
    return np.trace(matrix.reshape(d, d, d, d), axis1=1, axis2=3)


def rows(kraus, letters="01+i", shots=2000, seed=0, flips=(0, 0)):
    """Simulated (input, setting, outcome, count) for Pauli settings."""
    n, rng = kraus.shape[-1].bit_length() - 1, np.random.default_rng(seed)
    misread = reference.kron([np.array([[1 - flips[0], flips[1]], [flips[0], 1 - flips[1]]])] * n)
    found = []
    for word in words(letters, n):
        table = reference.probabilities(reference.pauli_effects(n), act(kraus, projector(word)))
        for setting, chances in zip(words("XYZ", n), table @ misread.T, strict=True):
            counts = rng.multinomial(shots, np.maximum(chances, 0) / np.maximum(chances, 0).sum())
            found += [
                (word, setting, *x) for x in zip(words("01", n), counts.tolist(), strict=True)
            ]
    return found


def photon_rows(kraus, inputs="HVDR", analysers="HVDARL", rate=4000, seed=0):
    """Simulated (input, projector, count)."""
    n, rng = kraus.shape[-1].bit_length() - 1, np.random.default_rng(seed)
    return [
        (x, y, rng.poisson(rate * abs(np.vdot(projector(y), act(kraus, projector(x))))))
        for x in words(inputs, n)
        for y in words(analysers, n)
    ]


def as_csv(lines, header="prepared,setting,outcome,count"):
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, x)) for x in lines)])


def matrix(parts):
    return np.array(parts["real"]) + 1j * np.array(parts["imag"])
