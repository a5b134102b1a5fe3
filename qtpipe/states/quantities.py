"""Numbers that describe an estimate, for stacks of matrices. NaN marks an undefined one."""

import numpy as np

from qtpipe.numerics.bits import qubits_for
from qtpipe.numerics.linalg import Array, decompose, inner, spectrum
from qtpipe.states.checks import EIGENVALUE_ROUNDING
from qtpipe.states.losses import Pair, root_fidelity

_SPIN_FLIP = np.fliplr(np.diag([-1.0, 1, 1, -1]))


def is_pure(rho: Array) -> bool:
    return bool(inner(rho, rho) > 1 - 1e-5)


def properties(rho: Array, **targets: Array) -> dict[str, Array]:
    """Spectrum, purity, entropy in bits, entanglement of qubits, and the fidelity to each target.

    The negativity is for the cut between the first half of the qubits, rounded down, and the
    rest. Purity and the fidelity to a pure target are polynomials, defined for any matrix.
    """
    values, d = spectrum(rho), rho.shape[-1]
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
    if d == 4:
        found["concurrence"] = for_states(_concurrence(states))
    if d >= 4 and qubits_for(d):
        found["negativity"] = for_states(_negativity(states))
    return found


def fidelity(rho: Array, target: Array) -> Array:
    if is_pure(target):
        return inner(target, rho)
    found, physical = np.full(len(rho), np.nan), spectrum(rho)[:, -1] >= -EIGENVALUE_ROUNDING
    found[physical] = root_fidelity(Pair(rho[physical], target)) ** 2
    return found


def possible_values(name: str, dimension: int) -> tuple[float, float]:
    """The least and the greatest that a quantity can be for a state."""
    return {
        "real": (-0.5, 1),
        "imag": (-0.5, 0.5),
        "transfer": (-1, 1),  # a channel's entries are Pauli expectations of its Choi state
        "purity": (1 / dimension, 1),
        "entropy": (0, np.log2(dimension)),
        "negativity": (0, (_left_dimension(dimension) - 1) / 2),
    }.get(name, (0, 1))


def _concurrence(states: Array) -> Array:
    """Wootters' formula, through the singular values of sqrt(rho)^T (Y x Y) sqrt(rho)."""
    values, vectors = decompose(states)
    root = vectors * np.sqrt(np.maximum(values, 0))[:, None, :]
    singular = np.linalg.svd(root.swapaxes(1, 2) @ _SPIN_FLIP @ root, compute_uv=False)
    return np.maximum(2 * singular[:, 0] - singular.sum(axis=-1), 0)


def _left_dimension(dimension: int) -> int:
    return 2 ** ((dimension.bit_length() - 1) // 2)


def partial_transpose(states: Array) -> Array:
    d = states.shape[-1]
    left = _left_dimension(d)
    blocks = states.reshape(len(states), left, d // left, left, d // left)
    return blocks.swapaxes(1, 3).reshape(states.shape)


def _negativity(states: Array) -> Array:
    return np.maximum(-spectrum(partial_transpose(states)), 0).sum(axis=-1)
