"""Exact simulation of the covariant measurement, whose outcome is a ket."""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_COVARIANT_QUBITS
from qtpipe.core.basics.seeds import Seed, generator
from qtpipe.core.numerics.linalg import (
    Array,
    add_identity,
    chunks,
    dagger,
    decompose,
    nearest_state,
    trace,
)
from qtpipe.core.states.checks import as_state
from qtpipe.errors import InputError, choose, whole_number


def simulate_covariant(
    rho: ArrayLike, samples: int, method: str = "LS", seed: Seed = None
) -> Array:
    """The LS or PLS estimate from `samples` outcomes. Memory does not grow with `samples`."""
    state, method = as_state(rho), choose(method, ("LS", "PLS"), "estimator")
    if state.ndim != 2 or len(state) > 2**MAX_COVARIANT_QUBITS:
        raise InputError(f"expected one state of up to {MAX_COVARIANT_QUBITS} qubits")
    values, vectors = decompose(state)
    samples = whole_number(samples, "samples", 1)
    (diagonal,) = least_squares_for_spectra(np.maximum(values, 0)[None], samples, generator(seed))
    estimate = vectors @ diagonal @ dagger(vectors)
    return estimate if method == "LS" else nearest_state(estimate)


def least_squares_for_spectra(spectra: Array, samples: int, rng: np.random.Generator) -> Array:
    """One LS estimate for the diagonal state of each spectrum: (states, d) -> (states, d, d).

    An outcome for the state |i> is an outcome for |0> with coordinates 0 and i swapped. So one
    stream of outcomes for |0>, cut at multinomial points, serves every state. Each estimate has
    exactly the right distribution, but the estimates are correlated with each other.
    """
    d = spectra.shape[1]
    shares = rng.multinomial(samples, spectra / spectra.sum(axis=1, keepdims=True))
    ends = shares.cumsum(axis=1)
    totals = np.zeros((len(spectra), d, d), complex)
    used = np.zeros_like(totals)
    stream, position = np.zeros((d, d), complex), 0
    for end in np.unique(ends[shares > 0]):
        stream += _sum_of_projectors(d, int(end - position), rng)
        position = end
        for state, level in np.argwhere((ends == end) & (shares > 0)):
            swap = np.arange(d)
            swap[[0, level]] = level, 0
            totals[state] += (stream - used[state])[np.ix_(swap, swap)]
            used[state] = stream
    return add_identity(totals * ((d + 1) / samples), -1.0)


def _sum_of_projectors(d: int, count: int, rng: np.random.Generator) -> Array:
    """Outcomes for |0>. Their squared moduli are exponential variables, or for the first entry a
    sum of two, divided by their total; their phases are uniform.

    Single precision is several times as fast. It rounds a sum by about 1e-7, far below its noise.
    """
    real, imaginary = np.zeros((d, d)), np.zeros((d, d))
    for part in chunks(count, d, 2**16):
        number = part.stop - part.start
        bits = rng.integers(0, 2**64, number * d, np.uint64).view(np.int32)
        moduli, phases = bits.astype(np.float32).reshape(2, number, d)
        np.abs(moduli, out=moduli)
        moduli += 0.5  # no logarithm of zero
        moduli *= 2.0**-31
        np.log(moduli, out=moduli)
        moduli[:, 0] -= rng.standard_exponential(number)
        moduli /= (moduli @ np.ones(d, np.float32))[:, None]
        np.sqrt(moduli, out=moduli)
        phases *= np.pi * 2.0**-31
        x, y = np.cos(phases), np.sin(phases)
        x *= moduli
        y *= moduli
        # Two products give both parts of (x + iy)^T (x - iy).
        mixed = y.T @ x
        x += y
        real += x.T @ x
        imaginary += mixed
    total = real - imaginary - imaginary.T + 1j * (imaginary - imaginary.T)
    return total * (count / trace(total))
