"""Batched, preconditioned conjugate gradients on Hermitian matrices."""

from collections.abc import Callable

import numpy as np

from qtpipe.core.numerics.linalg import Array, each, inner


def conjugate_gradients(
    operator: Callable[[Array, Array], Array],
    precondition: Callable[[Array], Array],
    right_side: Array,
    target: Array,
    max_iterations: int,
) -> tuple[Array, Array]:
    """Solve operator(x) = right_side for a stack of matrices. Returns x and the step counts.

    `operator(x, rows)` is told which rows of the stack are still running. A row stops once
    <r, precondition(r)> of its residual r is at most its `target`.
    """
    solution = np.zeros_like(right_side)
    steps = np.zeros(len(right_side), int)
    rows = np.arange(len(right_side))
    residual = right_side
    direction = precondition(residual)
    size = inner(residual, direction)
    for _ in range(max_iterations):
        running = size > target[rows]
        if not running.any():
            break
        if not running.all():
            rows, size = rows[running], size[running]
            residual, direction = residual[running], direction[running]
        image = operator(direction, rows)
        length = each(size / inner(direction, image))
        solution[rows] += length * direction
        steps[rows] += 1
        residual = residual - length * image
        scaled = precondition(residual)
        previous, size = size, inner(residual, scaled)
        direction = scaled + each(size / previous) * direction
    return solution, steps
