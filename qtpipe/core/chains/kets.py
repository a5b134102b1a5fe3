"""Pure matrix product states, as lists of arrays [left, qubit, right]: targets, and true states."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qtpipe.core.basics.limits import MAX_TARGET_BOND
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import Declined

Ket = list[Array]
Gate = tuple[Array, Sequence[int]]  # a matrix, and the qubits that it acts on
_ROUNDING = 1e-10  # a singular value below this share of the largest is dropped
_ANY = 2**30


class ChainTarget(NamedTuple):
    name: str
    ket: Ket
    gates: list[Gate] | None = None  # that make it from zeros, if they are known


def product_ket(kets: Iterable[Sequence[complex]]) -> Ket:
    return [np.array(x, complex).reshape(1, 2, 1) for x in kets]


def ghz_ket(qubits: int) -> Ket:
    site = np.einsum("ls,sr->lsr", np.eye(2), np.eye(2))
    return _uniform(site, qubits, [1, 1], [1, 1])


def w_ket(qubits: int) -> Ket:
    site = np.stack([np.eye(2), np.eye(2, k=1)], axis=1)  # the bond counts the ones so far
    return _uniform(site, qubits, [1, 0], [0, 1])


def _uniform(site: Array, qubits: int, left: list[int], right: list[int]) -> Ket:
    ket = [site + 0j] * qubits
    ket[0] = np.tensordot([left], ket[0], 1)
    ket[-1] = ket[-1] @ np.array([right]).T
    return tidied(ket)


def tidied(ket: Ket) -> Ket:
    """With norm 1 and the least bonds. Each site is then an isometry from its left bond."""
    ket = list(ket)
    for q in range(len(ket) - 1):
        _move_right(ket, q)
    for q in reversed(range(len(ket))):
        ket[q], rest = _split_off(ket[q])
        if q:
            ket[q - 1] = ket[q - 1] @ rest
    return ket


def _move_right(ket: Ket, q: int) -> None:
    isometry, rest = np.linalg.qr(ket[q].reshape(-1, ket[q].shape[2]))
    ket[q] = isometry.reshape(len(ket[q]), 2, -1)
    ket[q + 1] = np.tensordot(rest / (np.abs(rest).max() or 1), ket[q + 1], 1)


def _move_left(ket: Ket, q: int) -> None:
    isometry, rest = np.linalg.qr(ket[q].reshape(len(ket[q]), -1).T)
    ket[q], ket[q - 1] = isometry.T.reshape(-1, 2, ket[q].shape[2]), ket[q - 1] @ rest.T


def _split_off(block: Array, most: int = _ANY) -> tuple[Array, Array]:
    """Its last site, as an isometry, and the rest, of norm 1."""
    left, values, right = np.linalg.svd(block.reshape(-1, 2 * block.shape[-1]), False)
    if not values[0] > 0:
        raise Declined("its norm is zero")
    kept = min(int(np.count_nonzero(values > _ROUNDING * values[0])), most)
    if kept > MAX_TARGET_BOND:
        raise Declined(f"its bond dimension is above the limit of {MAX_TARGET_BOND}")
    rest = left[:, :kept] * values[:kept] / np.linalg.norm(values[:kept])
    return right[:kept].reshape(kept, 2, -1), rest.reshape(*block.shape[:-2], kept)


def ket_of_vector(vector: Array) -> Ket:
    """Qubit 0 is the first factor."""
    rest, ket = vector.reshape(1, *[2] * (len(vector).bit_length() - 1), 1), list[Array]()
    while rest.ndim > 2:
        site, rest = _split_off(rest)
        ket.insert(0, site)
    return ket


def after_gates(ket: Ket, gates: Iterable[Gate], most: int = _ANY) -> Ket:
    """Exactly, unless bonds are cut to `most`. Distant qubits are swapped together and back."""
    ket, centre = tidied(ket), 0  # the sites on each side of the centre are isometries

    def act(matrix: Array, first: int, count: int) -> None:
        nonlocal centre
        while count > 1 and centre != first:
            (_move_right if centre < first else _move_left)(ket, centre)
            centre += 1 if centre < first else -1
        block = ket[first]
        for site in ket[first + 1 : first + count]:
            block = np.tensordot(block, site, 1)
        block = (matrix @ block.reshape(len(block), len(matrix), -1)).reshape(block.shape)
        for q in reversed(range(first + 1, first + count)):
            ket[q], block = _split_off(block, most)
        ket[first] = block

    swap = np.eye(4)[[0, 2, 1, 3]]
    for matrix, qubits in gates:
        first, *others = sorted(qubits)
        swaps = [x for k, q in enumerate(others, first + 1) for x in reversed(range(k, q))]
        for place in swaps:
            act(swap, place, 2)
        act(in_ascending_order(matrix, qubits), first, len(qubits))
        for place in reversed(swaps):
            act(swap, place, 2)
    return tidied(ket)


def ket_of_circuit(qubits: int, gates: list[Gate]) -> Ket:
    return after_gates(product_ket([(1, 0)] * qubits), gates)


def truncated(ket: Ket, bond: int) -> Ket:
    return after_gates(ket, [(np.eye(4), x) for x in pairwise(range(len(ket)))], bond)


def in_ascending_order(matrix: Array, qubits: Sequence[int]) -> Array:
    order = np.argsort(qubits)
    turned = matrix.reshape([2] * 2 * len(order)).transpose(*order, *(order + len(order)))
    return turned.reshape(matrix.shape)


def cluster_gates(qubits: int) -> list[Gate]:
    hadamard, cz = np.array([[1, 1], [1, -1]]) / np.sqrt(2), np.diag([1.0, 1, 1, -1])
    return [*((hadamard, [q]) for q in range(qubits)), *((cz, x) for x in pairwise(range(qubits)))]


def padded(sites: Sequence[Array]) -> Array:
    """A ket, or sites [left, qubit, noise, right], as the one array that transfers.py takes."""
    sites = [x.reshape(len(x), 2, -1, x.shape[-1]) for x in sites]
    bond, noise = max(max(len(x), x.shape[3]) for x in sites), max(x.shape[2] for x in sites)
    found = np.zeros((len(sites), bond, 2, noise, bond), complex)
    for whole, site in zip(found, sites, strict=True):
        whole[: len(site), :, : site.shape[2], : site.shape[3]] = site
    return found
