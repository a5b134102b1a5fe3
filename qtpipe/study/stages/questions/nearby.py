"""States close to given ones, at which no outcome is impossible and the bound is defined."""

import numpy as np

from qtpipe.core.numerics.linalg import Array, dagger, from_real

ANGLE = 0.01


def nearby_states(rho: Array, rng: np.random.Generator) -> Array:
    """Each state, turned by a random unitary that moves a ket by about ANGLE radians."""
    identity = np.eye(rho.shape[-1])
    half = 0.5j * ANGLE * from_real(rng.standard_normal(rho.shape)) / len(identity) ** 0.5
    unitaries = np.linalg.solve(identity + half, identity - half)  # Cayley's transform
    return unitaries @ rho @ dagger(unitaries)
