"""Climbing the likelihood: L-BFGS, in a metric that is close to the Fisher information."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtpipe.core.chains.model import Model, canonical
from qtpipe.core.chains.transfers import environments, transfers_of
from qtpipe.core.numerics.linalg import Array, compose, dagger, decompose, from_real
from qtpipe.core.numerics.threads import give_up_if_told

# It has the arguments and the results of a `Likelihood`.
Objective = Callable[[Array, float], tuple[float, Array, float]]
_MEMORY, _STEPS_IN_A_METRIC, _WINDOW = 30, 5, 10
_MOST_MOVE = 0.3  # of any qubit's entries in one step; they have a size near 1
# Added to the weights in the metric. Over six kinds of state, these took the fewest steps.
_OF_BONDS, _OF_NOISE, _OF_KRAUS, _OF_QUBIT = 0.005, 0.01, 0.03, 0.1


class Climb(NamedTuple):
    model: Model
    value: float
    steps: int
    converged: bool


def climb(
    objective: Objective,
    start: Model,
    shots: float,
    gain: float,
    most_steps: int,
    is_hopeless: Callable[[Model, float], bool] = lambda model, value: False,
) -> Climb:
    """Stop when ten steps together gain less than `gain`. `is_hopeless` is asked as often."""
    start = canonical(start)

    def evaluate(point: Array) -> tuple[float, Array]:
        give_up_if_told()
        model = start.at(point)
        value, gradient, slope = objective(transfers_of(model.sites), model.odds)
        return value, model.gradient(gradient, slope).flat()

    point, scale = start.flat(), 0.5 / shots
    (value, gradient), pairs = evaluate(point), deque[tuple[Array, Array]](maxlen=_MEMORY)
    values = [value]
    for step in range(most_steps):
        if step % _STEPS_IN_A_METRIC == 0:
            natural = _inverse_metric(start.at(point))
        if pairs:
            move, change = pairs[-1]
            scale = move @ change / (change @ natural(change))
        direction = _two_loops(gradient, pairs, natural, scale)
        slope = direction @ gradient
        length = min(1, _MOST_MOVE / max(np.abs(direction).max(), 1e-300))
        for _ in range(12):
            new_value, new_gradient = evaluate(point + length * direction)
            if new_value >= value + 1e-4 * length * slope:
                break
            # The top of the parabola through what is known, within limits.
            shortfall = value + length * slope - new_value
            length *= max(length * slope / (2 * shortfall), 0.1) if shortfall > 0 else 0.1
        else:
            return Climb(start.at(point), value, step, True)
        move, change = length * direction, gradient - new_gradient
        if move @ change > 0:
            pairs.append((move, change))
        point, value, gradient = point + move, new_value, new_gradient
        values.append(value)
        if step >= _WINDOW and value - values[-1 - _WINDOW] < gain:
            return Climb(start.at(point), value, step + 1, True)
        if (step + 1) % _WINDOW == 0 and is_hopeless(start.at(point), value):
            return Climb(start.at(point), value, step + 1, False)
    return Climb(start.at(point), value, most_steps, False)


def _two_loops(
    gradient: Array,
    pairs: deque[tuple[Array, Array]],
    natural: Callable[[Array], Array],
    scale: float,
) -> Array:
    direction, shares = gradient.copy(), []
    for move, change in reversed(pairs):
        curvature = move @ change
        shares.append((move @ direction / curvature, curvature))
        direction -= shares[-1][0] * change
    direction = scale * natural(direction)
    for (move, change), (share, curvature) in zip(pairs, reversed(shares), strict=True):
        direction += (share - change @ direction / curvature) * move
    return direction


def _inverse_metric(model: Model) -> Callable[[Array], Array]:
    """An entry of a tensor moves the state by the weights of its two bonds and its noise index.

    Dividing by those lets faint Schmidt vectors and rare errors converge as fast as the rest.
    """
    n, bond, _, noise, _ = model.tensors.shape
    lefts, rights = environments(transfers_of(model.sites)[:, 0])
    lefts, rights = (from_real(x.reshape(-1, bond, bond)) for x in (lefts[:-1], rights[1:]))
    rights = rights.conj()

    def on_bonds(left: Array, right: Array, tensors: Array) -> Array:
        acted = left.swapaxes(1, 2) @ tensors.reshape(n, bond, -1)
        return (acted.reshape(n, -1, bond) @ right).reshape(tensors.shape)

    weighted = on_bonds(lefts, rights, model.tensors)
    of_noise = np.einsum("qlskr,qlsjr->qkj", weighted, model.tensors.conj())
    of_qubit = np.einsum("qlskr,qltkr->qst", weighted, model.tensors.conj())
    of_kraus = np.einsum("qskt,qtu,qsju->qkj", model.channels, of_qubit, model.channels.conj())
    left, right = _inverse(lefts, _OF_BONDS), _inverse(rights, _OF_BONDS) / bond
    by_noise = _inverse(of_noise, _OF_NOISE)[:, None, None]
    by_kraus = _inverse(of_kraus, _OF_KRAUS)[:, None] / 2
    by_qubit = _inverse(of_qubit, _OF_QUBIT)[:, None]

    def natural(flat: Array) -> Array:
        tensors, channels, white = model.at(flat)
        tensors = on_bonds(left, right, by_noise @ tensors if noise > 1 else tensors)
        return Model(tensors, by_kraus @ channels @ by_qubit, white).flat()

    return natural


def _inverse(matrices: Array, damping: float) -> Array:
    """Of each matrix, scaled to trace 1."""
    values, vectors = decompose((matrices + dagger(matrices)) / 2)
    shares = values.clip(0) / values.sum(axis=-1, keepdims=True)
    return compose(1 / (shares + damping), vectors)
