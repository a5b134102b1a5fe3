"""Numbers that describe an estimate, for stacks of matrices. NaN marks an undefined one."""

import math

import numpy as np

from qtpipe.core.numerics.linalg import Array, decompose, inner, spectrum
from qtpipe.core.states.checks import EIGENVALUE_ROUNDING
from qtpipe.core.states.losses import Pair, root_fidelity

_SPIN_FLIP = np.fliplr(np.diag([-1.0, 1, 1, -1]))


def is_pure(rho: Array) -> bool:
    return bool(inner(rho, rho) > 1 - 1e-5)


def properties(rho: Array, dims: tuple[int, ...] = (), /, **targets: Array) -> dict[str, Array]:
    """Spectrum, purity, entropy in bits, entanglement, and the fidelity to each target.

    Entanglement needs `dims`, the levels of each subsystem. The negativity is for the cut between
    the first half of them, rounded down, and the rest.

    Purity and the fidelity to a pure target are polynomials, defined for any matrix.
    """
    values = spectrum(rho)
    values[np.abs(values) < 1e-15] = 0  # rounding, which would show as an interval below zero
    physical = values[:, -1] >= -EIGENVALUE_ROUNDING
    states, weights = rho[physical], np.maximum(values[physical], 1e-300)

    def for_states(results: Array) -> Array:
        filled = np.full(len(rho), np.nan)
        filled[physical] = results
        return filled

    found = {"spectrum": values, "purity": inner(rho, rho)}
    found["entropy"] = for_states(np.maximum(-(weights * np.log2(weights)).sum(axis=-1), 0))
    found |= {name: fidelity(rho, target) for name, target in targets.items()}
    if dims == (2, 2):
        found["concurrence"] = for_states(_concurrence(states))
    if len(dims) > 1:
        found["negativity"] = for_states(negativity(states, dims))
    return found


def fidelity(rho: Array, target: Array) -> Array:
    if is_pure(target):
        return inner(target, rho)
    found, physical = np.full(len(rho), np.nan), spectrum(rho)[:, -1] >= -EIGENVALUE_ROUNDING
    found[physical] = root_fidelity(Pair(rho[physical], target)) ** 2
    return found


def possible_values(name: str, dimension: int, dims: tuple[int, ...]) -> tuple[float, float]:
    """The least and the greatest that a quantity can be for a state."""
    left = _left_dimension(dims)
    return {
        "real": (-0.5, 1),
        "imag": (-0.5, 0.5),
        "purity": (1 / dimension, 1),
        "entropy": (0, np.log2(dimension)),
        "negativity": (0, (min(left, dimension // left) - 1) / 2),
    }.get(name, (0, 1))


def _concurrence(states: Array) -> Array:
    """Wootters' formula, through the singular values of sqrt(rho)^T (Y x Y) sqrt(rho)."""
    values, vectors = decompose(states)
    root = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    singular = np.linalg.svd(root.swapaxes(1, 2) @ _SPIN_FLIP @ root, compute_uv=False)
    return np.maximum(2 * singular[:, 0] - singular.sum(axis=-1), 0)


def _left_dimension(dims: tuple[int, ...]) -> int:
    return math.prod(dims[: len(dims) // 2])


def partial_transpose(states: Array, dims: tuple[int, ...]) -> Array:
    d, left = states.shape[-1], _left_dimension(dims)
    blocks = states.reshape(len(states), left, d // left, left, d // left)
    return blocks.swapaxes(1, 3).reshape(states.shape)


def negativity(states: Array, dims: tuple[int, ...]) -> Array:
    return np.maximum(-spectrum(partial_transpose(states, dims)), 0).sum(axis=-1)
