"""Which columns a thin factor starts with, and which it drops and gains between rounds.

Throughout, `scale` is the objective's: for a likelihood, the number of shots. A column that is too
heavy shrinks in a few steps, but one that is too light can take hundreds to grow.
"""

import math

import numpy as np

from qtpipe.core.numerics.linalg import Array, dagger, decompose, inner

_CURVATURE = 3  # per shot, as weight is added in one direction


def first_columns(root: Array, scale: float) -> Array:
    """The starting columns, from a random thin `root` or a square one sorted by column weight."""
    d, width = root.shape
    if width < d:
        return root[:, : likely_width(scale)]
    weights = np.linalg.norm(root, axis=0) ** 2
    if not (live := int((weights > 2 * weights[-1]).sum())):
        return root
    # ML keeps up to twice as many eigenvalues as PLS does.
    width = _with_spare(2 * live, d)
    floor = min(weights[3 * live // 4], 0.1 / width)
    return (root * np.sqrt(np.maximum(floor / weights, 1)))[:, :width]


def likely_width(shots: float) -> int:
    """On a state with a tenth of white noise, ML's rank is about the fourth root of the shots."""
    return 4 * math.ceil(max(shots, 1) ** 0.25 / 2)


def survey(
    root: Array, slack: Array, scale: float, promise: float, depth: int
) -> tuple[Array, float]:
    """The factor for the next round, and a lower bound on the gap of this one.

    `promise` is what the next step would have gained. The search for missing directions takes
    `depth` products with the slack, and may overlook one unless that is large.
    """
    d, root = len(root), root / np.sqrt(inner(root, root))
    weights, turn = decompose(dagger(root) @ root)
    root, weights = root @ turn, np.maximum(weights, 1e-300)
    push = (root.conj() * (slack @ root)).real.sum(axis=0) / weights
    # Drop a column if the gradient pushes its weight down harder than the curvature can hold it up.
    # Far from the optimum, some of that push is only passing.
    passing = 2 * math.sqrt(promise * scale)
    live = (push < _CURVATURE * scale * weights + passing) & (weights > 1e-14)
    live[0] = True
    kept, weights, rank = root[:, live], weights[live], int(live.sum())
    # If no column has died although the steps gain little, the solution may be far wider.
    wanted = _with_spare(1.4 * rank if live.all() and promise < 1 else rank, d) - rank
    space = _krylov_space(slack, np.linalg.qr(kept)[0], root[:, ~live], wanted, depth)
    small = dagger(space) @ (slack @ space)
    gap = -float(np.linalg.eigvalsh(small)[0])
    values, vectors = np.linalg.eigh(small[rank:, rank:])
    if wanted and values[0] > gap:  # no other direction is near to being needed
        wanted = -rank % 4
    spare = space[:, rank:] @ vectors[:, :wanted]
    slacks = np.concatenate([push[live], np.minimum(values[:wanted], -1e-3 * abs(gap))])
    least = _weights_for(slacks / scale, weights[3 * rank // 4], d)
    least[:rank] = np.maximum(least[:rank] / weights, 1)
    return np.concatenate([kept, spare], axis=1) * np.sqrt(least), gap


def _weights_for(slacks: Array, light: float, dimension: int) -> Array:
    """About what a Newton step would give to directions with these slacks per shot.

    Near a pure state the curvature can be `dimension` times the usual one. So the usual one is
    trusted only up to the weight of a `light` column.
    """
    return np.maximum(-slacks / dimension, np.minimum(-slacks / _CURVATURE, light))


def _with_spare(live: float, dimension: int) -> int:
    """A width with columns to spare, which find the directions that the solution still lacks."""
    return min(4 * math.ceil((1.15 * live + 5) / 4), dimension)


def _krylov_space(slack: Array, basis: Array, guess: Array, width: int, depth: int) -> Array:
    """`basis`, extended by a block Krylov space that nears the slack's lowest eigenvectors."""
    d, rank = basis.shape
    if d - rank <= depth * width or not width:
        return np.linalg.qr(basis, mode="complete")[0]
    noise = np.random.default_rng(0).standard_normal((d, width))
    sizes = np.linalg.norm(guess, axis=0)
    block = np.concatenate([guess[:, sizes > 1e-12] / sizes[sizes > 1e-12], noise], axis=1)
    space, block = basis, block[:, :width] + 1e-6 * noise
    for _ in range(depth):
        for _ in range(2):
            block = np.linalg.qr(block - space @ dagger(dagger(block) @ space))[0]
        space, block = np.concatenate([space, block], axis=1), slack @ block
    return space
