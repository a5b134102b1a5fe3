"""What is reported of a chain, from its transfers. These must be `normalised`.

Functions that end in `_with_gradient` also give the gradient in the transfers, at a fixed trace.
"""

from collections.abc import Sequence

import numpy as np

from qtpipe.core.chains.kets import Ket
from qtpipe.core.chains.transfers import environments
from qtpipe.core.numerics.linalg import Array, spectrum
from qtpipe.core.numerics.paulis import PAULIS, PauliSum, pauli_sum


def fidelity_with_gradient(transfers: Array, target: Ket) -> tuple[float, Array]:
    """<target| rho |target>. Each environment is [bond of the bra, bond of the ket, transfer]."""
    operators = np.einsum("ast,qaij->qstij", PAULIS / 2, transfers)

    def sweep(ket: Sequence[Array], matrices: Array) -> list[Array]:
        found = [np.eye(1, transfers.shape[-1])[None] + 0j]
        for site, operator in zip(ket, matrices, strict=True):
            half = np.tensordot(
                np.tensordot(site.conj(), found[-1], (0, 0)), operator, ((0, 3), (0, 2))
            )
            found.append(np.tensordot(half, site, ((1, 2), (0, 1))).swapaxes(1, 2))
        return found

    lefts = sweep(target, operators)
    rights = sweep([x.T for x in target[::-1]], operators[::-1].swapaxes(3, 4))[::-1]
    gradient = np.empty_like(transfers)
    for q, site in enumerate(target):
        bra, ket = (
            np.tensordot(site.conj(), lefts[q], (0, 0)),
            np.tensordot(site, rights[q + 1], (2, 1)),
        )
        outer = np.tensordot(bra, ket, ((1, 2), (2, 0)))
        gradient[q] = np.einsum("ast,sitj->aij", PAULIS / 2, outer).real
    return float(lefts[-1][0, 0, 0].real), gradient


def _squared(transfers: Array) -> Array:
    """At each bond, the sum over Pauli strings on its left of v^T v / 2^q, for their products v."""
    found = np.zeros((len(transfers) + 1, *transfers.shape[2:]))
    found[0, 0, 0] = 1
    for q, matrices in enumerate(transfers):
        found[q + 1] = (matrices.swapaxes(1, 2) @ found[q] @ matrices).sum(axis=0) / 2
    return found


def _mirrored(transfers: Array) -> Array:
    return transfers[::-1].swapaxes(2, 3)


def purities(transfers: Array) -> tuple[Array, Array]:
    """Of the first 1, 2, ..., n qubits, and of the last 1, 2, ..., n."""

    def of_the_first(own: Array) -> Array:
        rights = environments(own[:, 0])[1]
        return np.asarray(np.einsum("qi,qij,qj->q", rights, _squared(own), rights)[1:])

    return of_the_first(transfers), of_the_first(_mirrored(transfers))


def purity_with_gradient(transfers: Array) -> tuple[float, Array]:
    lefts, rights = _squared(transfers), _squared(_mirrored(transfers))[::-1]
    return float(lefts[-1, 0, 0]), lefts[:-1, None] @ transfers @ rights[1:, None]


def overlap(first: Array, second: Array) -> float:
    """Tr(rho sigma)."""
    joint = np.eye(first.shape[-1], 1) @ np.eye(1, second.shape[-1])
    for own, other in zip(first, second, strict=True):
        joint = (own.swapaxes(1, 2) @ joint @ other).sum(axis=0) / 2
    return float(joint[0, 0])


def mean_with_gradient(transfers: Array, terms: PauliSum) -> tuple[float, Array]:
    value, gradient, qubits = 0.0, np.zeros_like(transfers), np.arange(len(transfers))
    for weight, string in terms:
        letters = list(map("IXYZ".index, string))
        lefts, rights = environments(transfers[qubits, letters])
        value += weight * lefts[-1, 0]
        gradient[qubits, letters] += weight * lefts[:-1, :, None] * rights[1:, None]
    return float(value), gradient


def strings_on(transfers: Array, subsets: Sequence[Sequence[int]]) -> list[Array]:
    """For each ascending subset of qubits, the means of its Pauli strings, from II..I to ZZ..Z."""
    (lefts, rights), found = environments(transfers[:, 0]), []
    for qubits in subsets:
        vectors = lefts[qubits[0]][None]
        for q in range(qubits[0], qubits[-1] + 1):
            own = transfers[q] if q in qubits else transfers[q, :1]
            vectors = (vectors @ own).swapaxes(0, 1).reshape(-1, vectors.shape[1])
        found.append(vectors @ rights[qubits[-1] + 1])
    return found


def marginal(transfers: Array, qubits: Sequence[int]) -> Array:
    """The density matrix of these qubits, in the order given."""
    (means,) = strings_on(transfers, [sorted(qubits)])
    ordered = means.reshape([4] * len(qubits)).transpose(np.argsort(np.argsort(qubits)))
    return np.asarray(pauli_sum(ordered.reshape(1, -1))[0] / 2 ** len(qubits))


def pair_strings(transfers: Array) -> Array:
    """[p, q, a, b]: the mean of Pauli a on qubit p and b on q. For p = q, b has no effect."""
    (lefts, rights), n = environments(transfers[:, 0]), len(transfers)
    found, opened = np.zeros((n, n, 4, 4)), np.zeros((n, 4, transfers.shape[-1]))
    for q, matrices in enumerate(transfers):
        found[:q, q] = opened[:q] @ (matrices @ rights[q + 1]).T
        found[q, :q] = found[:q, q].swapaxes(1, 2)
        opened[:q], opened[q] = opened[:q] @ matrices[0], lefts[q] @ matrices
        found[q, q] = (opened[q] @ rights[q + 1])[:, None]
    return found


def pair_information(strings: Array) -> Array:
    """The von Neumann mutual information of each pair, in bits, from `pair_strings`."""
    n = len(strings)
    first, second = np.triu_indices(n, 1)
    singles = _entropies(pauli_sum(strings[range(n), range(n), :, 0]) / 2)
    pairs = _entropies(pauli_sum(strings[first, second].reshape(-1, 16)) / 4)
    found = np.zeros((n, n))
    found[first, second] = found[second, first] = singles[first] + singles[second] - pairs
    return found


def _entropies(states: Array) -> Array:
    values = spectrum(states).clip(1e-300)
    return np.asarray(-(values * np.log2(values)).sum(axis=-1))
