"""Descent with a factor that is only as wide as the solution, for large states.

Between rounds of steps, columns that have died are dropped, and the directions in which the
gradient asks for weight are added. The gap is always that of the full convex problem.
"""

import math
from contextlib import nullcontext

import numpy as np

from qtpipe.basics.progress import tell
from qtpipe.numerics.blas import one_blas_thread
from qtpipe.numerics.linalg import Array, dagger, decompose, hermitian_part, inner
from qtpipe.solvers.descent import frank_wolfe_gap, improve, state_of
from qtpipe.solvers.objectives import Objective
from qtpipe.solvers.solution import Solution, Stopping

_FIRST_ROUND, _LONGEST_ROUND = 24, 192
_KRYLOV_BLOCKS = 6


def minimise_thinly(objective: Objective, root: Array, stopping: Stopping) -> Solution:
    """`root` has orthogonal columns, the heaviest first."""
    solution = Solution.unsolved(np.empty_like(root))
    for row in np.arange(len(root))[:, None]:
        with one_blas_thread() if objective.compiled else nullcontext():
            solution.record(row, *_fit(objective.select(row), root[row], stopping))
    return solution


def _width(live: int, dimension: int) -> int:
    """With columns to spare, which find the directions that the solution still lacks."""
    return min(4 * math.ceil((1.15 * live + 5) / 4), dimension)


def _fit(objective: Objective, root: Array, stopping: Stopping) -> tuple[Array, Array, Array, int]:
    d, weights = root.shape[1], np.linalg.norm(root[0], axis=0) ** 2
    if live := int((weights > 2 * weights[-1]).sum()):
        root = root[..., : _width(int(1.5 * live), d)]
    taken, gain, budget, first_gap = 0, 0.0, _FIRST_ROUND, None
    while True:
        budget = min(budget, stopping.max_iterations - taken)
        root, slack, promise, steps = _improve(objective, root, gain, budget)
        taken += max(steps, 1)
        target, last = stopping.target(objective.scale, taken), taken >= stopping.max_iterations
        kept, spare, values, least = _survey(root[0], slack[0], float(objective.scale[0]))
        if least <= target[0] or last:  # the proof costs d^3, so it waits until it may succeed
            rho = state_of(root)
            gap = frank_wolfe_gap(slack, rho)
            if gap <= target or last:
                return hermitian_part(rho), gap, gap <= target, taken
            least = float(gap[0])
        excess = least / float(target[0])
        first_gap = first_gap or excess
        tell(1 - math.log(excess) / math.log(max(first_gap, excess)), f"gap {least:.2g}")
        # A Newton step gives a direction of negative slack about this weight.
        seeds = np.maximum(-values, 1e-3 * least) / (objective.scale[0] * d)
        root = np.concatenate([kept, spare * np.sqrt(seeds)], axis=1)[None]
        # The gap falls as the square root of what a step gains.
        gain, budget = 0.3 * promise / excess**2, min(2 * budget, _LONGEST_ROUND)


def _improve(
    objective: Objective, root: Array, gain: float, steps: int
) -> tuple[Array, Array, float, int]:
    if not objective.compiled:
        return improve(objective, root, gain, steps)
    goals = np.array([[0.0, gain, steps]])
    root, slack = objective.compiled.descend(root, goals)
    return root, slack, float(goals[0, 1]), int(goals[0, 2])


def _survey(root: Array, slack: Array, scale: float) -> tuple[Array, Array, Array, float]:
    """The live columns; spare directions and the slack on them; and a lower bound on the gap."""
    root = root / np.sqrt(inner(root, root))
    weights, turn = decompose(dagger(root) @ root)
    root, weights = root @ turn, np.maximum(weights, 1e-300)
    push = (root.conj() * (slack @ root)).real.sum(axis=0) / weights
    # Drop a column if the gradient pushes its weight down harder than the curvature can hold it up.
    live = (push < 3 * scale * weights) & (weights > 1e-14)
    live[0] = True
    kept, rank = root[:, live], int(live.sum())
    wanted = _width(rank, len(root)) - rank
    space = _krylov_space(slack, np.linalg.qr(kept)[0], root[:, ~live], wanted)
    small = dagger(space) @ slack @ space
    values, vectors = np.linalg.eigh(small[rank:, rank:])
    spare = space[:, rank:] @ vectors[:, :wanted]
    return kept, spare, values[:wanted], -float(np.linalg.eigvalsh(small)[0])


def _krylov_space(slack: Array, basis: Array, guess: Array, width: int) -> Array:
    """`basis`, and orthonormal vectors beyond it among which the slack's lowest nearly are."""
    d, rank = basis.shape
    if d - rank <= _KRYLOV_BLOCKS * width or not width:
        return np.linalg.qr(basis, mode="complete")[0]
    noise = np.random.default_rng(0).standard_normal((d, width))
    sizes = np.linalg.norm(guess, axis=0)
    block = np.concatenate([guess[:, sizes > 1e-12] / sizes[sizes > 1e-12], noise], axis=1)
    space, block = basis, block[:, :width] + 1e-6 * noise
    for _ in range(_KRYLOV_BLOCKS):
        for _ in range(2):
            block = np.linalg.qr(block - space @ dagger(dagger(block) @ space))[0]
        space, block = np.concatenate([space, block], axis=1), slack @ block
    return space
