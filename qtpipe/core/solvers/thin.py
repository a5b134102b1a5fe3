"""Descent with a factor that is only as wide as the solution, for large states.

Between rounds of steps, columns that have died are dropped, and the directions in which the
gradient asks for weight are added. The gap is always that of the full convex problem.
"""

import math
from contextlib import nullcontext

import numpy as np

from qtpipe.core.basics.progress import tell
from qtpipe.core.numerics.linalg import Array, hermitian_part
from qtpipe.core.numerics.threads import give_up_if_told, mapped, most_at_once, one_blas_thread
from qtpipe.core.solvers.columns import first_columns, survey
from qtpipe.core.solvers.descent import improve, state_of
from qtpipe.core.solvers.gap import EXACT_GAP_UP_TO, proven_gap
from qtpipe.core.solvers.objectives import Objective
from qtpipe.core.solvers.solution import Solution, Stopping

# From this dimension on, it pays to keep the factor no wider than the solution.
THIN_FROM = 64
_FIRST_ROUND, _LONGEST_ROUND = 32, 192
_FIRST_DEPTH = 6  # of a survey


def minimise_thinly(objective: Objective, root: Array, stopping: Stopping) -> Solution:
    """Minimise over states, for each data set apart. `root` is as `first_columns` takes it."""
    rows, d, _ = root.shape
    with one_blas_thread() if objective.compiled else nullcontext():
        found = mapped(
            lambda row: _fit(objective.select(row), root[row[0]], stopping),
            np.arange(rows)[:, None],
            min(rows, most_at_once(d)),
        )
    return Solution(*map(np.concatenate, zip(*found, strict=True)))


def _fit(objective: Objective, root: Array, stopping: Stopping) -> tuple[Array, ...]:
    """One row of a `Solution`."""
    scale, is_small = float(objective.scale[0]), len(root) <= EXACT_GAP_UP_TO
    root, depth = first_columns(root, scale), _FIRST_DEPTH
    taken, gain, budget, first_gap = 0, 0.0, _FIRST_ROUND, None
    while True:
        budget = min(budget, stopping.max_iterations - taken)
        aim = 0.9 * stopping.tolerance if is_small else 0.0
        root, slack, promise, steps = _improve(objective, root, aim, gain, budget)
        give_up_if_told()
        taken += max(steps, 1)
        target = float(stopping.target(objective.scale, taken)[0])
        last = taken >= stopping.max_iterations
        is_proven = steps < budget and promise >= gain  # nothing else ends a round so soon
        following, least = (root, 0.0) if is_proven else survey(root, slack, scale, promise, depth)
        if least <= target or last:  # the proof costs d^3, so it waits until it may succeed
            least = proven_gap(slack, least, target)
            if least <= target or last:
                rho = hermitian_part(state_of(root))
                return rho[None], np.array([least]), np.array([least <= target]), np.array([taken])
            depth *= 4  # the survey overlooked a direction
            following = survey(root, slack, scale, promise, depth)[0]
        excess = least / target
        first_gap = first_gap or excess
        tell(1 - math.log(excess) / math.log(max(first_gap, excess)), f"gap {least:.2g}")
        # The gap falls as the square root of what a step gains.
        root, gain, budget = following, 0.3 * promise / excess**2, min(2 * budget, _LONGEST_ROUND)


def _improve(
    objective: Objective, root: Array, gap: float, gain: float, steps: int
) -> tuple[Array, Array, float, int]:
    """As `improve`. The core also stops once it can prove `gap`, unless that is zero."""
    if objective.compiled:
        goals = np.array([[gap, gain, steps]])
        roots, slacks = objective.compiled.descend(root[None], goals)
        return roots[0], slacks[0], float(goals[0, 1]), int(goals[0, 2])
    roots, slacks, promise, steps = improve(objective, root[None], gain, steps)
    return roots[0], slacks[0], promise, steps
