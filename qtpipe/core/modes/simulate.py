"""Simulated records of a mode, as the columns of the plain tables that `qtpipe mode` reads."""

import numpy as np

from qtpipe.core.modes.maps import DisplacedParity, HeterodyneMap, HomodyneMap
from qtpipe.core.numerics.linalg import Array

Columns = dict[str, Array]


def homodyne_samples(rho: Array, phases: Array, each: int, rng: np.random.Generator) -> Columns:
    edges = (np.sqrt(2 * len(rho)) + 4) * np.linspace(-1, 1, 4001)
    harmonics = np.exp(1j * np.outer(phases, np.arange(len(rho))))
    chances = HomodyneMap(len(rho), harmonics, edges, 1).apply(rho)
    values = [np.interp(rng.random(each), x, edges) for x in chances.cumsum(axis=1)[:, :-1]]
    return {"phase": np.repeat(phases, each), "quadrature": np.concatenate(values)}


def heterodyne_samples(
    rho: Array, samples: int, added_noise: float, rng: np.random.Generator
) -> Columns:
    """Drawn from the Q function on a fine grid, with the noise added afterwards."""
    edges = (np.sqrt(len(rho)) + 4) * np.linspace(-1, 1, 1001)
    chances = HeterodyneMap(len(rho), edges, edges, 0).apply(rho).ravel().clip(0)
    cells = np.divmod(rng.choice(len(chances), samples, p=chances / chances.sum()), len(edges) + 1)
    places = edges[0] + (edges[1] - edges[0]) * (cells - rng.random((2, samples)))
    re, im = places + rng.normal(0, np.sqrt(added_noise / 2), places.shape)
    return {"re": re, "im": im}


def square_grid(radius: float, side: int) -> Array:
    axis = np.linspace(-radius, radius, side)
    return (axis + 1j * axis[:, None]).ravel()


def parity_counts(
    rho: Array,
    points: Array,
    shots: int,
    rng: np.random.Generator,
    contrast: float = 1.0,
    offset: float = 0.0,
) -> Columns:
    means = contrast * DisplacedParity(len(rho), points).apply(rho) + offset
    even = rng.binomial(shots, np.clip((1 + means) / 2, 0, 1))
    return {"re": points.real, "im": points.imag, "even": even, "odd": shots - even}
