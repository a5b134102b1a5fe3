"""One-qubit bases from the way that a laboratory sets them. Angles are in radians."""

from collections.abc import Sequence

import numpy as np

from qtpipe.core.numerics.linalg import Array, dagger
from qtpipe.core.numerics.paulis import PAULIS


def completed(kets: Array) -> Array:
    """The bases (..., 2, 2) whose first columns are these unit kets."""
    return np.stack([kets, kets[..., ::-1].conj() * [1, -1]], axis=-1)


def bloch_kets(theta: Array, phi: Array) -> Array:
    return np.stack([np.cos(theta / 2), np.exp(1j * phi) * np.sin(theta / 2)], axis=-1)


def basis_after_pulse(axis: str, angle: float) -> Array:
    """What is measured if exp(-i angle P / 2) comes before a measurement of Z."""
    generator = PAULIS["IXYZ".index(axis)]
    return dagger(np.cos(angle / 2) * PAULIS[0] - 1j * np.sin(angle / 2) * generator)


def transmitted_kets(plates: Sequence[tuple[Array, Array]]) -> Array:
    """The polarisation that leaves these wave plates as H, and so passes the polariser.

    Each plate is the angle of its fast axis and its retardance in waves, in the order in which
    the light meets them. The slow component gains the phase exp(2 pi i retardance).
    """
    kets = np.array([1, 0], complex)
    for angle, waves in reversed(plates):
        slow = np.stack([-np.sin(angle), np.cos(angle)], axis=-1)
        lag = np.exp(-2j * np.pi * waves) - 1
        kets = kets + slow * (lag * (slow * kets).sum(axis=-1))[..., None]
    return kets
