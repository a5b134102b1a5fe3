"""A chain's state as real matrices, on which all of its probabilities and properties are computed.

`sites[q]` is A[left, qubit, noise, right], and rho = X X* for their product X. Every bond is padded
with zeros to one size D, and the two outer ones use only their index 0.

Summing over qubit q with the Pauli matrix a carries a Hermitian D x D matrix from one bond to the
next. With such a matrix packed by `to_real`, that is a real matrix `transfers[q, a]` of side D^2.
The mean of a Pauli string is the top left entry of the product of its transfers.
"""

import numpy as np

from qtpipe.core.numerics.linalg import Array, dagger
from qtpipe.core.numerics.paulis import PAULIS

_BY_ENTRY = PAULIS.swapaxes(1, 2).reshape(4, 4)  # [a, (s, s')] is the entry s', s


def transfers_of(sites: Array) -> Array:
    n, bond = sites.shape[:2]
    columns = _as_columns(sites)
    gram = (columns @ dagger(columns)).reshape(n, 2, bond, bond, 2, bond, bond)
    paired = gram.transpose(0, 1, 4, 2, 5, 3, 6).reshape(n, 4, -1)
    mapped = (_BY_ENTRY @ paired).reshape(n, 4, bond, bond, -1)
    return (mapped.real + mapped.imag.swapaxes(2, 3)).reshape(n, 4, bond**2, bond**2)


def gradient_in_sites(sites: Array, gradient: Array) -> Array:
    """From a gradient in the transfers. A change dA gains Re <result, dA>."""
    n, bond, _, noise, _ = sites.shape
    split = gradient.reshape(n, 4, bond, bond, -1)
    paired = _BY_ENTRY.conj().T @ (split + 1j * split.swapaxes(2, 3)).reshape(n, 4, -1)
    gram = paired.reshape(n, 2, 2, *[bond] * 4).transpose(0, 1, 3, 5, 2, 4, 6)
    gram = gram.reshape(n, 2 * bond**2, -1)
    found = (gram + dagger(gram)) @ _as_columns(sites)
    return found.reshape(n, 2, bond, bond, noise).transpose(0, 2, 1, 4, 3)


def _as_columns(sites: Array) -> Array:
    """[q, (qubit, left, right), noise]"""
    return sites.transpose(0, 2, 1, 4, 3).reshape(len(sites), -1, sites.shape[3])


def environments(matrices: Array) -> tuple[Array, Array]:
    """At each of the n + 1 bonds, the product of all matrices to its left, and of all to its right.

    The matrices have the shape (n, ..., side, side), and the products are their first row, and
    their first column.
    """
    lefts, rights = np.zeros((2, len(matrices) + 1, *matrices.shape[1:-1]))
    lefts[0, ..., 0] = rights[-1, ..., 0] = 1
    for q, back in zip(range(len(matrices)), reversed(range(len(matrices))), strict=True):
        lefts[q + 1] = (lefts[q][..., None, :] @ matrices[q])[..., 0, :]
        rights[back] = (matrices[back] @ rights[back + 1][..., None])[..., 0]
    return lefts, rights


def log_trace(transfers: Array) -> tuple[float, Array]:
    """The logarithm of Tr rho, and its gradient in the transfers."""
    lefts, rights = environments(transfers[:, 0])
    gradient = np.zeros_like(transfers)
    gradient[:, 0] = lefts[:-1, :, None] * rights[1:, None] / lefts[-1, 0]
    return float(np.log(lefts[-1, 0])), gradient


def with_white(transfers: Array, share: float) -> Array:
    """Normalised transfers, mixed with this share of the maximally mixed state."""
    found = np.pad(transfers, ((0, 0), (0, 0), (0, 1), (0, 1)))
    found[1:-1, 0, -1, -1] = found[-1, 0, -1, 0] = 1
    found[0] *= 1 - share
    found[0, 0, 0, -1] = share
    return found


def normalised(transfers: Array) -> Array:
    return np.asarray(transfers * np.exp(-log_trace(transfers)[0] / len(transfers)))
