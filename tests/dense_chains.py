"""A chain's state and probabilities as full matrices, and small simulated data sets of chains."""

from functools import reduce

import numpy as np

import qtpipe
from qtpipe.core.chains import examples, kets
from qtpipe.core.chains.model import Model, canonical, gaussian

PAULIS = dict(
    zip(
        "IXYZ",
        np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]),
        strict=True,
    )
)


def random_chain(qubits, bond, noise=2, seed=0):
    rng = np.random.default_rng(seed)
    return canonical(
        Model(gaussian(rng, qubits, bond, 2, noise, bond), gaussian(rng, qubits, 2, 4, 2))
    )


def matrix_of(sites):
    """From arrays [left, qubit, noise, right], whose outer bonds use index 0. It is not scaled."""
    rho = np.ones((1, 1, 1, 1))
    for q, site in enumerate(sites):
        site = site[:1] if q == 0 else site
        rho = np.einsum("ablm,lskr,mtkp->asbtrp", rho, site, site.conj(), optimize=True)
        rho = rho.reshape(2 ** (q + 1), 2 ** (q + 1), *rho.shape[-2:])
    return rho[..., 0, 0]


def vector_of(ket):
    return reduce(lambda a, b: np.tensordot(a, b, 1), ket).ravel()


def reduced(rho, qubits):
    n = len(rho).bit_length() - 1
    order = [*qubits, *(q for q in range(n) if q not in qubits)]
    turned = rho.reshape([2] * 2 * n).transpose(*order, *(n + q for q in order))
    return np.einsum("aibi->ab", turned.reshape([2 ** len(qubits), 2 ** (n - len(qubits))] * 2))


def renyi(rho, qubits):
    return -np.log2(np.linalg.norm(reduced(rho, qubits)) ** 2)


def string(letters):
    return reduce(np.kron, [PAULIS[x] for x in letters])


def chance(rho, axes, readout, bits):
    effects = []
    for axis, confusion, bit in zip(axes, readout, bits, strict=True):
        along = sum(x * PAULIS[y] for x, y in zip(axis, "XYZ", strict=True))
        effects.append(sum(confusion[bit, x] * (np.eye(2) + (-1) ** x * along) / 2 for x in (0, 1)))
    return np.trace(reduce(np.kron, effects) @ rho).real


def noisy_circuit(qubits, layers=2, error=0.02, seed=0):
    """Its gates, its ket and its transfers."""
    gates = examples.cz_circuit(qubits, layers, np.random.default_rng(seed))
    ket = kets.ket_of_circuit(qubits, gates)
    return gates, ket, examples.with_noise(ket, error)


def arrays_of(transfers, settings=200, shots=30, seed=0, paulis=True):
    rng = np.random.default_rng(seed)
    return examples.as_arrays(examples.random_shots(transfers, settings, shots, rng, paulis))


def report_on(arrays, reading=None, **options):
    (data,) = qtpipe.read_series(arrays, keep_shots=True, **(reading or {}))
    return qtpipe.analyse(data, chain=True, **{"bootstrap": 10} | options)
