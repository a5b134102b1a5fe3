"""Whether a design's settings could have been drawn uniformly at random, qubit by qubit."""

import math

import numpy as np

from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array

FEWEST_RANDOM_SETTINGS = 10
SIGNIFICANCE = 1e-5  # of each test
_ROUNDING = 1e-6


def local_axes(design: Design) -> Array | None:
    """(settings, qubits, 3): each Bloch vector of outcome 0, if every qubit meets a basis."""
    axes = getattr(design.without_readout.map, "axes", None)
    if axes is None or np.abs(np.abs(axes.contrasts) - 0.5).max() > _ROUNDING:
        return None
    return np.asarray(axes.directions * np.sign(axes.contrasts)[..., None])


def are_paulis(axes: Array) -> bool:
    return bool(np.abs(axes).max(axis=-1).min(initial=1) > 1 - _ROUNDING)


def possible_settings(axes: Array) -> float:
    """The number of Pauli settings to draw from; infinity for other axes or a repeated setting."""
    labels = np.rint(axes @ [1, 2, 3]).astype(np.int8)
    if not are_paulis(axes) or len(np.unique(labels, axis=0)) < len(labels):
        return math.inf
    return math.prod(max(len(np.unique(column)), 3) for column in labels.T)


def why_not_random(design: Design, draws: Array | None = None) -> str | None:
    """Why the settings cannot be a uniform draw, or None. No test can show that they were one.

    `draws` is about how often each was drawn, where that matters as well as which were.
    """
    if (axes := local_axes(design)) is None:
        return f"it needs a basis on each qubit in each setting, and this is {design.describe()}"
    if draws is not None and (cause := why_not_uniform(axes, draws)):
        return cause
    if len(axes) == (possible := possible_settings(axes)):
        return None
    if len(axes) < FEWEST_RANDOM_SETTINGS:
        fewer = f", or all {possible}" if possible < FEWEST_RANDOM_SETTINGS else ""
        least = f"at least {FEWEST_RANDOM_SETTINGS} settings{fewer}"
        return f"it needs {least}, and there are {len(axes)}"
    return why_not_uniform(axes, np.ones(len(axes)))


def why_not_uniform(axes: Array, draws: Array) -> str | None:
    """The reason, if the mean of axis axis^T is not I/3 or the qubits' axes are not independent.

    For Pauli settings these are chi-squared tests of the letters, and of the pairs of letters.
    Other axes scatter less, so that the same tests are lenient.
    """
    settings, qubits, _ = axes.shape
    excess = (axes[..., None] * axes[..., None, :] - np.eye(3) / 3).reshape(settings, qubits, 9)
    excess *= np.sqrt(3)
    singles = (np.tensordot(draws, excess, 1) ** 2).sum(axis=-1) / draws.sum()
    if least_likely(singles, [2] * qubits) is not None:
        qubit = int(singles.argmax())
        x, y, z = draws @ axes[:, qubit] ** 2 / draws.sum()
        return (
            f"the settings favour some axes: qubit {qubit + 1} from the left has {x:.0%} of X, "
            f"{y:.0%} of Y and {z:.0%} of Z"
        )
    flat, (first, second) = excess.reshape(settings, -1), np.triu_indices(qubits, 1)
    products = (flat.T * draws @ flat).reshape(qubits, 9, qubits, 9)
    pairs = (products**2).sum(axis=(1, 3))[first, second]
    if qubits > 1 and least_likely(pairs / draws.sum(), [4] * len(pairs)) is not None:
        a, b = first[pairs.argmax()] + 1, second[pairs.argmax()] + 1
        return f"the qubits' axes go together, as on qubits {a} and {b} from the left"
    if are_paulis(axes) and follow_a_rule(np.abs(axes).argmax(axis=-1), draws, [3] * qubits):
        return "the settings follow a rule that ties the letters of several qubits"
    return None


def least_likely(squares: list[float] | Array, freedoms: list[int]) -> int | None:
    """The index of the least likely chi-squared value, or None if each and their sum pass."""
    from scipy.special import chdtrc

    chances = chdtrc(freedoms, squares)
    overall = min(chances.min() * len(chances), chdtrc(sum(freedoms), sum(squares)))
    return int(chances.argmin()) if overall < SIGNIFICANCE else None


def follow_a_rule(letters: Array, draws: Array, levels: list[int]) -> bool:
    """Whether some sum of letters, modulo their `levels`, is far from uniform, as in an array that
    was built to cover all pairs. Few enough qubits let one Fourier transform try every sum."""
    if len(levels) > 12:
        return False
    tally = np.bincount(np.ravel_multi_index(tuple(letters.T), levels), draws, math.prod(levels))
    powers = np.abs(np.fft.fftn(tally.reshape(levels)).ravel()[1:]) ** 2 / draws.sum()
    return bool(powers.max() > 1.2 * math.log(len(tally) / SIGNIFICANCE))
