"""Noisy chains whose truth is known, for the study, the benchmarks and the tests."""

import numpy as np

from qtpipe.core.chains.kets import Gate, Ket, after_gates, padded, product_ket, truncated
from qtpipe.core.chains.model import Model, depolarising, gaussian
from qtpipe.core.chains.shots import LocalShots, simulated
from qtpipe.core.chains.transfers import transfers_of
from qtpipe.core.designs.rotations import bloch_kets, completed
from qtpipe.core.numerics.linalg import Array, decompose
from qtpipe.core.numerics.paulis import PAULIS


def brickwork(qubits: int, layers: int, rng: np.random.Generator) -> list[Gate]:
    """Haar-random gates on neighbours. Two layers make bond 4."""
    places = [q for layer in range(layers) for q in range(layer % 2, qubits - 1, 2)]
    unitaries, triangles = np.linalg.qr(gaussian(rng, len(places), 4, 4))
    phases = np.exp(1j * np.angle(triangles.diagonal(axis1=1, axis2=2)))
    return [(x, [q, q + 1]) for x, q in zip(unitaries * phases[:, None], places, strict=True)]


def cz_circuit(qubits: int, layers: int, rng: np.random.Generator) -> list[Gate]:
    """Layers of CZ on neighbours, between random rotations. The bond doubles every two layers."""
    gates: list[Gate] = []
    for layer in range(layers + 1):
        gates += [(x, [q]) for q, x in enumerate(np.linalg.qr(gaussian(rng, qubits, 2, 2))[0])]
        pairs = range(layer % 2, qubits - 1, 2) if layer < layers else ()
        gates += [(np.diag([1.0, 1, 1, -1]), [q, q + 1]) for q in pairs]
    return gates


def quench(qubits: int, time: float, bond: int) -> Ket:
    """0101... after evolving with the sum of (XX + YY) / 2 on neighbours, cut to this bond."""
    steps = 10
    energies, vectors = decompose(np.sum([np.kron(x, x) for x in PAULIS[1:3]], axis=0) / 2)
    gate = (vectors * np.exp(-1j * energies * time / steps)) @ vectors.conj().T
    places = [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)] * steps
    start = product_ket(np.eye(2)[np.arange(qubits) % 2])
    evolved = after_gates(start, [(gate, [q, q + 1]) for q in places], 4 * bond)
    return truncated(evolved, bond)


def with_noise(ket: Ket, error: float) -> Array:
    """Its transfers, after each qubit has suffered X, Y or Z with this chance in all."""
    return transfers_of(Model(padded(ket), depolarising(len(ket), error)).sites)


def random_shots(
    transfers: Array, settings: int, shots: int, rng: np.random.Generator, paulis: bool = True
) -> LocalShots:
    """In random Pauli settings or else along random axes, with no readout error."""
    n = len(transfers)
    if paulis:
        axes = np.eye(3)[rng.integers(3, size=(n, settings))]
    else:
        axes = rng.standard_normal((n, settings, 3))
        axes /= np.linalg.norm(axes, axis=-1, keepdims=True)
    return simulated(transfers, axes, np.tile(np.eye(2), (n, 1, 1)), np.full(settings, shots), rng)


def as_arrays(shots: LocalShots) -> dict[str, Array]:
    """The arrays of a file, for settings that all have the same number of shots."""
    x, y, z = shots.axes.T
    rows = np.repeat(np.arange(len(shots.amounts)), shots.amounts.astype(int))
    return {
        "local_bases": completed(bloch_kets(np.arccos(z.clip(-1, 1)), np.arctan2(y, x))),
        "outcomes": shots.bits.T[rows].reshape(len(z), -1, shots.qubits),
    }
