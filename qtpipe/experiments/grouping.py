"""Few settings that between them measure some Pauli strings."""

import numpy as np

from qtpipe.core.numerics.linalg import Array

_LETTERS = np.array([*"IXYZ"])


def settings_for(strings: Array, weights: Array) -> list[str]:
    """`strings` is (strings, qubits), with 0 to 3 for I, X, Y and Z.

    Each setting starts from the longest string that is left, and takes in the weightiest of those
    that agree with it until none does. Qubits that are then still free are measured along Z.
    """
    lengths = np.count_nonzero(strings, axis=1)
    order = np.lexsort((-np.abs(weights).round(9), -lengths))
    left, found = strings[order[lengths[order] > 0]], []
    while len(left):
        setting, fitting = left[0].copy(), left
        while True:
            fitting = fitting[((fitting == setting) | (fitting == 0) | (setting == 0)).all(axis=1)]
            if not len(fitting := fitting[(fitting > setting).any(axis=1)]):
                break
            setting = np.maximum(setting, fitting[0])
        setting[setting == 0] = 3
        found.append("".join(_LETTERS[setting]))
        left = left[((left != setting) & (left != 0)).any(axis=1)]
    return found


def settings_for_matrix(coefficients: Array) -> list[str]:
    """For all the strings that a matrix has, given its 4^n Pauli coefficients."""
    qubits = len(coefficients).bit_length() // 2
    present = (np.abs(coefficients) > 1e-8 * np.abs(coefficients).max()).reshape([4] * qubits)
    # A string with no I has only one setting. Most states have many, so take those at once.
    forced = seen = present[(slice(1, None),) * qubits]
    for axis in range(qubits):
        seen = np.concatenate([seen.any(axis, keepdims=True), seen], axis)
    rest = present & ~seen
    found = ["".join(_LETTERS[1 + x]) for x in np.argwhere(forced)]
    return found + settings_for(np.argwhere(rest), coefficients[rest.ravel()])
