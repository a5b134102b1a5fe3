"""Noise that acts on each qubit alike, or on the whole state."""

from collections.abc import Mapping

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError

CHANNELS = ("depolarising", "dephasing", "damping", "white")


def with_noise(rho: Array, strengths: Mapping[str, float], spared: int = 0) -> Array:
    """The channels act in the order of CHANNELS, and each replaces or decays this share:

    depolarising  a qubit becomes maximally mixed
    dephasing     a qubit loses its coherence between 0 and 1
    damping       a qubit's 1 decays to 0
    white         the whole state becomes maximally mixed

    The first three spare that many qubits on the left, such as the input of a Choi state.
    """
    d = len(rho)
    depolarising, dephasing, damping, white = (strengths.get(name, 0.0) for name in CHANNELS)
    coherence = (1 - depolarising) * (1 - dephasing) * np.sqrt(1 - damping)
    noisy = np.array(rho, complex, order="C")
    for left in 2 ** np.arange(spared, d.bit_length() - 1):
        blocks = noisy.reshape((left, 2, d // (2 * left)) * 2).transpose(1, 4, 0, 2, 3, 5)
        total = blocks[0, 0] + blocks[1, 1]
        blocks[1, 1] = (1 - damping) * (
            (1 - depolarising) * blocks[1, 1] + depolarising * total / 2
        )
        blocks[0, 0] = total - blocks[1, 1]
        blocks[0, 1] *= coherence
        blocks[1, 0] *= coherence
    return with_white_noise(noisy, white)


def with_white_noise(rho: Array, noise: float) -> Array:
    if not 0 <= noise <= 1:
        raise InputError(f"noise must lie between 0 and 1, not {noise!r}")
    return (1 - noise) * rho + noise * np.eye(len(rho)) / len(rho)
