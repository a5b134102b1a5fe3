"""The most likely mixture of a few known distributions, for a stack of data sets."""

import numpy as np

from qtpipe.core.numerics.linalg import IN_CACHE, Array, chunks

_TINY = 1e-30
_MOST_STEPS = 50


def most_likely_mixture(components: Array, counts: Array, start: Array) -> Array:
    """Weights (rows, K) for `components` (rows, K, outcomes) and `counts` (rows, outcomes).

    Newton's method maximises sum(c log p) - N sum(w) over w >= 0, whose optimum sums to one.
    """
    weights, rows, totals = start.copy(), np.arange(len(start)), counts.sum(axis=1, keepdims=True)
    sqrt_counts, free = np.sqrt(counts), start > 0
    p = np.maximum((start[:, None] @ components)[:, 0], _TINY)
    for _ in range(_MOST_STEPS):
        hessian, slope = _derivatives(components, sqrt_counts, p)
        slope -= totals
        hessian += 1e-9 * hessian * np.eye(start.shape[1])
        pull = slope + (hessian @ weights[rows, :, None])[..., 0]
        goal, free = _least_nonnegative(hessian, pull, free)
        step = goal - weights[rows]
        change = (step[:, None] @ components)[:, 0]
        # No observed outcome may lose more than most of its probability in one step.
        fall = -(change / p).min(axis=1, where=sqrt_counts > 0, initial=0)
        length = (0.8 / np.maximum(fall, 0.8))[:, None]
        weights[rows] += length * step
        going = (slope * step).sum(axis=1) > 0.2
        if not going.any():
            break
        p = np.maximum(p + length * change, _TINY)
        if going.mean() < 0.6:
            parts = rows, components, sqrt_counts, totals, free, p
            rows, components, sqrt_counts, totals, free, p = (x[going] for x in parts)
    return weights / weights.sum(axis=1, keepdims=True)


def _derivatives(components: Array, sqrt_counts: Array, p: Array) -> tuple[Array, Array]:
    """Minus the Hessian of sum(sqrt_counts^2 log p) in the weights, and its gradient."""
    rows, size, outcomes = components.shape
    hessian, slope = np.zeros((rows, size, size)), np.zeros((rows, size))
    for part in chunks(outcomes, size, IN_CACHE):
        scaled = components[..., part] * (sqrt_counts[:, part] / p[:, part])[:, None]
        hessian += scaled @ scaled.swapaxes(1, 2)
        slope += (scaled @ sqrt_counts[:, part, None])[..., 0]
    return hessian, slope


def _least_nonnegative(hessian: Array, pull: Array, free: Array) -> tuple[Array, Array]:
    """Minimise x.H.x / 2 - pull.x over x >= 0 by pivoting, from a guess of the free entries."""
    size = pull.shape[1]
    for attempt in range(20 * size):
        system = np.where(free[:, :, None] & free[:, None], hessian, np.eye(size))
        x = np.linalg.solve(system, (pull * free)[..., None])
        slack = (hessian @ x)[..., 0] - pull
        wrong = np.where(free, x[..., 0] < 0, slack < -1e-10 * np.abs(pull))
        if not wrong.any():
            break
        # Turning all at once is quick but can cycle; turning the first alone cannot.
        free = free ^ (wrong if attempt < 6 else wrong & (np.cumsum(wrong, axis=1) == 1))
    return np.maximum(x[..., 0], 0), free
