"""Random states and unitaries."""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.basics.seeds import Seed, generator
from qtpipe.core.numerics.linalg import INPUT_ROUNDING, Array, compose, hermitian_part
from qtpipe.core.states.noise import with_white_noise
from qtpipe.errors import InputError, finite_array, whole_number


def haar_isometries(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Matrices with Haar-distributed orthonormal columns."""
    q, r = np.linalg.qr(rng.standard_normal(shape) + 1j * rng.standard_normal(shape))
    diagonal = np.einsum("...ii->...i", r)
    return q * (diagonal / np.abs(diagonal))[..., None, :]


def random_state(
    qubits: int,
    rank: int | None = None,
    seed: Seed = None,
    *,
    spectrum: ArrayLike | None = None,
    noise: float = 0.0,
) -> Array:
    """A (d, d) density matrix with a Haar-random eigenbasis, where d = 2**qubits.

    It has `rank` equal eigenvalues (one, by default) or the given `spectrum`, padded with zeros.
    `noise` is the weight of the maximally mixed state that is then mixed in.

    >>> rho = random_state(qubits=2, rank=2, seed=1)
    >>> round(float(np.trace(rho @ rho).real), 6)
    0.5
    """
    dimension = 2 ** whole_number(qubits, "qubits", 1, MAX_QUBITS)
    if spectrum is None:
        rank = whole_number(1 if rank is None else rank, "rank", 1, dimension)
        values = np.full(rank, 1 / rank)
    elif rank is not None:
        raise InputError("give a rank or a spectrum, not both")
    else:
        values = finite_array(spectrum, "spectrum", float)
        fits = values.ndim == 1 and 0 < values.size <= dimension
        if not fits or values.min() < 0 or abs(values.sum() - 1) > INPUT_ROUNDING:
            raise InputError(f"spectrum must be up to {dimension} numbers >= 0 that sum to 1")
        values = values / values.sum()
    vectors = haar_isometries((dimension, values.size), generator(seed))
    return with_white_noise(hermitian_part(compose(values, vectors)), noise)
