"""Random states with structure: products and stabiliser states, with equal eigenvalues."""

from functools import reduce

import numpy as np

from qtpipe.core.numerics.linalg import Array, dagger, hermitian_part
from qtpipe.core.states.random import haar_isometries
from qtpipe.errors import InputError


def random_product_state(qubits: int, rank: int, rng: np.random.Generator) -> Array:
    """The first log2(rank) qubits are maximally mixed, and each other one is Haar-random."""
    mixed = _mixed_qubits(qubits, rank, "product")
    kets = haar_isometries((qubits - mixed, 2, 1), rng)
    return reduce(np.kron, kets @ dagger(kets), np.eye(rank, dtype=complex) / rank)


def random_stabiliser_state(qubits: int, rank: int, rng: np.random.Generator) -> Array:
    """The maximally mixed state of a uniformly random stabiliser code of dimension `rank`."""
    d = 2**qubits
    projector, basis = np.eye(d, dtype=complex), np.arange(d)
    generators: list[tuple[int, int]] = []
    group = {(0, 0)}  # Pauli strings up to sign, as the bits of their X and Z parts
    while len(generators) < qubits - _mixed_qubits(qubits, rank, "stabiliser"):
        x, z = rng.integers(d, size=2).tolist()
        if (x, z) in group or any(((x & b) ^ (z & a)).bit_count() % 2 for a, b in generators):
            continue
        generators.append((x, z))
        group |= {(x ^ a, z ^ b) for a, b in group}
        sign = rng.choice([-1, 1]) * 1j ** ((x & z).bit_count() % 4)
        phases = sign * (-1.0) ** np.bitwise_count(basis & z)
        projector = (projector + phases[:, None] * projector[basis ^ x]) / 2
    return hermitian_part(projector) / rank


def _mixed_qubits(qubits: int, rank: int, kind: str) -> int:
    if rank.bit_count() != 1 or not 1 <= rank <= 2**qubits:
        raise InputError(
            f"the rank of a {kind} state is a power of 2 up to {2**qubits}, not {rank}"
        )
    return rank.bit_length() - 1
