"""The one-qubit gates that bring a state nearest to a pure target."""

from functools import reduce

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import PAULIS

# A rotation is a unit vector of real weights on these. The first and the last alone turn about Z.
_UNITS = PAULIS * np.array([1, -1j, -1j, -1j])[:, None, None]
_STARTS, _MOST_SWEEPS = 12, 60
# Many sets of gates may do equally well, as with any symmetry of the target. Each step leans this
# much towards no rotation, and another start must gain this much, so that the plainest is found.
_LEANING, _NOTABLE_GAIN = 3e-4, 2e-4


def ket_of(pure: Array) -> Array:
    column = pure[:, pure.diagonal().real.argmax()]
    return np.asarray(column / np.linalg.norm(column))


def best_gates(rho: Array, ket: Array, only_phases: bool, start: Array | None = None) -> Array:
    """The gates U, (qubits, 2, 2), that maximise <ket| U rho U* |ket>.

    With the others fixed, that is a quadratic form in one gate's weights, so its best is an
    eigenvector. The search climbs qubit by qubit, from `start` and from random gates.
    """
    qubits, units = len(ket).bit_length() - 1, _UNITS[[0, 3]] if only_phases else _UNITS
    weights = np.random.default_rng(0).standard_normal((_STARTS, qubits, len(units)))
    gates = np.tensordot(weights / np.linalg.norm(weights, axis=-1, keepdims=True), units, 1)
    gates[0] = np.eye(2) if start is None else start
    inverses, leaning = units.conj().swapaxes(1, 2), np.diag(np.eye(len(units))[0]) * _LEANING
    turned = np.array([turned_back(ket, x) for x in gates])
    values = np.zeros(_STARTS)
    for _ in range(_MOST_SWEEPS):
        before = values
        for q in range(qubits):
            bare = gates[:, q, None] @ turned.reshape(_STARTS, 2**q, 2, -1)
            options = (inverses[:, None] @ bare[:, None]).reshape(_STARTS, len(units), -1)
            images = (options.reshape(-1, len(ket)) @ rho.T).reshape(options.shape)
            form = (options.conj() @ images.swapaxes(1, 2)).real
            best = np.linalg.eigh(form + leaning)[1][..., -1]
            gates[:, q], turned = np.tensordot(best, units, 1), (best[:, None] @ options)[:, 0]
        values = np.einsum("si,sij,sj->s", best, form, best)
        if (values - before).max() < 1e-6:
            break
    return np.asarray(gates[np.argmax(values + _NOTABLE_GAIN * (np.arange(_STARTS) == 0))])


def turned_back(ket: Array, gates: Array) -> Array:
    """U* |ket>, which is the state that these gates take to the target."""

    def step(vector: Array, qubit: int) -> Array:
        return (gates[qubit].conj().T @ vector.reshape(2**qubit, 2, -1)).ravel()

    return reduce(step, range(len(gates)), ket)


def euler_degrees(gates: Array) -> Array:
    """(theta, phi, lambda) of each rotation, which is Rz(phi) Ry(theta) Rz(lambda)."""
    stay, flip = gates[:, 1, 1], gates[:, 1, 0]
    total, difference = (np.angle(x) * (np.abs(x) > 1e-9) for x in (stay, flip))
    phi, lam = total + difference, total - difference
    is_phase = np.abs(flip) <= 1e-9
    angles = [2 * np.arctan2(abs(flip), abs(stay)), phi * ~is_phase, lam + phi * is_phase]
    return np.degrees(np.angle(np.exp(1j * np.column_stack(angles))))
