"""Two results on the Bures distance."""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.numerics.linalg import Array, decompose
from qtpipe.core.states.checks import as_state
from qtpipe.core.states.losses import loss
from qtpipe.core.theory.sizes import check_sizes
from qtpipe.errors import InputError


def ml_bures_risk(dimension: int, samples: int) -> float:
    """(d^2 - 1)(d + 1) / (4 N): ML at the maximally mixed state, as the random bases grow many."""
    d, _, n = check_sizes(dimension, samples=samples)
    return (d * d - 1) * (d + 1) / (4 * n)


def qubit_bures_split(estimate: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
    """The Hellinger and rotation terms whose sum is the squared Bures distance of close qubits.

    The rotation term is a b angle^2 / (4 overlap), with a and b the lengths of the Bloch
    vectors, and overlap the sum of sqrt(eigenvalue * eigenvalue). The error is O(angle^4).
    """
    states = as_state(estimate, "estimate"), as_state(truth, "truth")
    if any(state.shape[-1] != 2 for state in states):
        raise InputError("the split of the Bures distance is for one qubit: 2 x 2 matrices")
    hellinger = loss("hellinger", *states)
    (left, left_axes), (right, right_axes) = map(decompose, states)
    angle = 2 * np.arccos(np.minimum(np.abs(np.vecdot(left_axes[..., 0], right_axes[..., 0])), 1))
    lengths = (2 * left[..., 0] - 1) * (2 * right[..., 0] - 1)
    return hellinger, lengths * angle**2 / (4 * (1 - hellinger / 2))
