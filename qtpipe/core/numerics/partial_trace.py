"""Matrices on input (x) output, and the partial trace that a channel must have.

A channel is held as its Choi state J / d, whose trace over the output is I / d. A state is the
case of a one-dimensional input. Each function takes the `inputs`' dimension d.
"""

import numpy as np

from qtpipe.core.numerics.linalg import Array, compose, dagger, decompose, hermitian_part

# The multiple of the identity that is added where Tr_out is nearly singular, so it can be inverted.
_FILLING = 1e-9


def _blocks(matrix: Array, inputs: int) -> Array:
    outputs = matrix.shape[-1] // inputs
    return matrix.reshape(*matrix.shape[:-2], inputs, outputs, inputs, outputs)


def over_output(matrix: Array, inputs: int) -> Array:
    """Tr_out(matrix)."""
    return np.einsum("...aobo->...ab", _blocks(matrix, inputs))


def product_over_output(left: Array, right: Array, inputs: int) -> Array:
    """The Hermitian part of Tr_out(left right*), without forming that product."""
    rows = (*left.shape[:-2], inputs, -1)
    return hermitian_part(left.reshape(rows) @ dagger(right.reshape(rows)))


def plus_on_input(matrix: Array, amount: Array) -> Array:
    """matrix + amount (x) I."""
    total = np.array(matrix, complex, order="C")
    diagonal = np.einsum("...aobo->...oab", _blocks(total, amount.shape[-1]))
    diagonal += amount[..., None, :, :]
    return total


def with_even_marginal(matrix: Array, inputs: int, total: float) -> Array:
    """The nearest matrix whose trace over the output is total I / d."""
    shortfall = np.eye(inputs) * total / inputs - over_output(matrix, inputs)
    return plus_on_input(matrix, shortfall * inputs / matrix.shape[-1])


def channel_root(root: Array, inputs: int) -> Array:
    """(S^(-1/2) (x) I) root, for S = d Tr_out(root root*): a factor of a channel's Choi state."""
    if inputs == 1:
        return root
    values, vectors = decompose(inputs * product_over_output(root, root, inputs))
    whitening = compose(np.maximum(values, 1e-300) ** -0.5, vectors)
    return (whitening @ root.reshape(*root.shape[:-2], inputs, -1)).reshape(root.shape)


def made_trace_preserving(state: Array, inputs: int) -> Array:
    """W state W, for W = (d Tr_out state)^(-1/2) (x) I. Unlike a projection, it keeps the rank."""
    if inputs == 1:
        return state
    size = state.shape[-1]
    if np.linalg.eigvalsh(over_output(state, inputs)).min() < 1e-4:
        state = state + _FILLING * np.eye(size)
    values, vectors = decompose(inputs * over_output(state, inputs))
    whitening, rows = compose(values**-0.5, vectors), (*state.shape[:-2], inputs, -1)
    for _ in ("from the left", "and from the right"):
        state = dagger((whitening @ state.reshape(rows)).reshape(state.shape))
    return hermitian_part(state)
