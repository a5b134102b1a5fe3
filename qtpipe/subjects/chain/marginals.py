"""The fit's marginals against the shots: on every two qubits, and on every three neighbours.

A shot gives each qubit the features 1, s n_x, s n_y and s n_z, for its sign s and its axis n. Their
products are summed over the shots, and compared with what the fit expects in the same settings.
So the settings need not be random.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from qtpipe.core.chains.properties import pair_strings, strings_on
from qtpipe.core.chains.shots import LocalShots, with_ones
from qtpipe.core.numerics.kronecker import kron_each
from qtpipe.core.numerics.linalg import Array, chunks

_WINDOW = 3


class Misfit(NamedTuple):
    """The Pauli string on which the fit and the shots differ most."""

    letters: dict[int, str]  # by the qubit's place
    difference: float  # the shots' mean less the fit's
    errors: float  # that, in standard errors
    p_value: float  # allowing for all the strings that were compared


def blind_windows(shots: LocalShots) -> list[int]:
    """The first qubit of each three neighbours of whose state the settings see far too little.

    Random settings may miss a few of the 27 longest strings, which the model then fills in.
    """
    size, found = min(_WINDOW, shots.qubits), []
    axes = shots.axes[:, shots.by_setting > 0]
    # The outcomes' effects span the products over any subset of the qubits, which are orthogonal.
    same_subset: Array = np.ones((1, 1))
    for _ in range(size):
        same_subset = np.kron(same_subset, np.equal.outer(*[[0, 1, 1, 1]] * 2))
    for first in range(shots.qubits - size + 1):
        seen = products(with_ones(axes[first : first + size]))
        if np.sum(np.linalg.eigvalsh(seen.T @ seen * same_subset) < 1e-3) > 3**size // 2:
            found.append(first)
    return found


def worst_misfit(shots: LocalShots, transfers: Array) -> Misfit:
    n, size = shots.qubits, min(_WINDOW, shots.qubits)
    windows = [range(first, first + size) for first in range(n - size + 1)]
    sums = np.zeros((2, n * 4, n * 4)), np.zeros((2, len(windows), 4**size))
    pairs, triples = pair_strings(transfers), strings_on(transfers, windows)
    for rows in chunks(len(shots.amounts), 4 * n, 2**21):
        signs = 1.0 - 2 * shots.bits[:, rows, None]
        features = with_ones(signs * shots.axes[:, shots.settings[rows]])
        _add(sums, 0, features, shots.amounts[rows], windows)
    for some in chunks(len(shots.by_setting), 16 * n, 2**21):
        weights, axes = shots.by_setting[some], shots.axes[:, some]
        _add(sums, 1, with_ones(axes**2), weights, windows)
        # [q, setting, feature, Pauli matrix]: the operator whose mean each feature has.
        responses = (
            with_ones(axes)[..., None] * (shots.effects(axes).swapaxes(2, 3) @ [1, -1])[:, :, None]
        )
        responses[:, :, 0] = 1, 0, 0, 0
        flat = responses.swapaxes(0, 1).reshape(len(weights), -1)
        gram = (flat.T * weights @ flat).reshape(n, 4, 4, n, 4, 4)
        sums[0][0] -= np.einsum("pacqbd,pqcd->paqb", gram, pairs).reshape(4 * n, -1)
        for found, window, strings in zip(sums[1][0], windows, triples, strict=True):
            means = np.broadcast_to(strings, (len(weights), len(strings)))
            for q in window:
                means = (responses[q] @ means.reshape(len(weights), 4, -1)).swapaxes(1, 2)
            found -= weights @ means.reshape(len(weights), -1)
    return _worst(*sums, windows)


def products(features: Array) -> Array:
    """From [qubit, row, feature] to [row, a feature of each qubit]."""
    return reduce(kron_each, features[:, :, None], np.ones((features.shape[1], 1, 1)))[:, 0]


def _add(
    sums: tuple[Array, Array], index: int, features: Array, weights: Array, windows: list[range]
) -> None:
    flat = features.swapaxes(0, 1).reshape(len(weights), -1)
    sums[0][index] += flat.T * weights @ flat
    for found, (*firsts, last) in zip(sums[1][index], windows, strict=True):
        found += (products(features[firsts]).T * weights @ features[last]).ravel()


def _worst(of_pairs: Array, of_windows: Array, windows: list[range]) -> Misfit:
    """Each array has the residual sums, and then the most that their variances can be."""
    n = of_pairs.shape[1] // 4
    first, second = np.triu_indices(n, 1)
    by_pair = of_pairs.reshape(2, n, 4, n, 4).transpose(0, 1, 3, 2, 4)[:, first, second]
    groups = [(np.column_stack([first, second]), by_pair.reshape(2, -1, 16))]
    found, compared = [], 9 * len(first) + 3 * n + 27 * len(windows)
    for subsets, (residuals, variances) in [*groups, (np.array(windows), of_windows)]:
        errors = np.abs(residuals) / np.sqrt(variances + 1)
        place = which, string = np.unravel_index(errors.argmax(), errors.shape)
        named = zip(subsets[which], np.unravel_index(string, [4] * subsets.shape[1]), strict=True)
        letters = {int(q): "IXYZ"[x] for q, x in named if x}
        p_value = min(2 * compared * ndtr(-errors[place]), 1.0)
        difference = residuals[place] / max(variances[place], 1e-9)
        found.append(Misfit(letters, float(difference), float(errors[place]), float(p_value)))
    return max(found, key=lambda x: x.errors)
