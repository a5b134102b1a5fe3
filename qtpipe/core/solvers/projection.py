"""The channel nearest to a matrix, in Frobenius norm.

It is the positive part of matrix + L (x) I, for the L that makes that trace preserving. L has only
d^2 entries, and is found by gradient steps on the dual problem, of Barzilai and Borwein's length.
"""

import numpy as np

from qtpipe.core.numerics.linalg import Array, compose, decompose, each, inner, kept_rank, truncate
from qtpipe.core.numerics.partial_trace import made_trace_preserving, over_output, plus_on_input
from qtpipe.core.solvers.solution import Solution

_MARGINAL_ERROR = 1e-11
_MOST_STEPS = 2000


def nearest_channel(matrices: Array, inputs: int) -> Solution:
    """For a stack of matrices that are scaled as Choi states are."""
    solution, rows = Solution.unsolved(matrices), np.arange(len(matrices))
    # A step of this length is always safe, since the dual's curvature is at most its inverse.
    shortest = inputs / matrices.shape[-1]
    multiplier, move, earlier = np.zeros((3, len(rows), inputs, inputs), complex)
    for step in range(_MOST_STEPS + 1):
        values, vectors = decompose(plus_on_input(matrices[rows], multiplier))
        # The part of L along the identity has a closed form, as it has for a state.
        state = compose(truncate(values, kept_rank(values, 0.0)), vectors)
        excess = over_output(state, inputs) - np.eye(inputs) / inputs
        met = inner(excess, excess) < _MARGINAL_ERROR**2
        if (done := met | (step == _MOST_STEPS)).any():
            found = made_trace_preserving(state[done], inputs)
            solution.record(rows[done], found, np.zeros(len(found)), met[done], step)
        if done.all():
            break
        change = excess - earlier
        length = inner(move, change) / np.maximum(inner(change, change), 1e-300)
        move = -each(np.maximum(length, shortest)) * excess
        rows, multiplier = rows[~done], (multiplier + move)[~done]
        move, earlier = move[~done], excess[~done]
    return solution
