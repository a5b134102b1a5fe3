"""Minimisation over density matrices written as rho = A A* / Tr(A A*): the choice of engine."""

import numpy as np

from qtpipe.core.native.absence import watching_for_slowness
from qtpipe.core.native.problem import Problem
from qtpipe.core.numerics.linalg import Array, hermitian_part
from qtpipe.core.numerics.threads import give_up_if_told
from qtpipe.core.solvers.descent import GAIN_MARGIN, descend, state_of
from qtpipe.core.solvers.gap import frank_wolfe_gap
from qtpipe.core.solvers.objectives import Objective
from qtpipe.core.solvers.solution import PATIENCE, Solution, Stopping
from qtpipe.core.solvers.thin import THIN_FROM, minimise_thinly


def minimise_over_states(
    objective: Objective, root: Array, stopping: Stopping, *, full_rank: bool = False
) -> Solution:
    """Start from the factors `root`, which are square below THIN_FROM, and stop on the gap."""
    if root.shape[1] >= THIN_FROM and not full_rank:
        with watching_for_slowness(objective.map):
            return minimise_thinly(objective, root, stopping)
    return _descend(objective, root, stopping, certified=True)


def minimise_at_rank(objective: Objective, root: Array, stopping: Stopping) -> Solution:
    """Find a local minimum among states of the rank of `root`. Its `gap` is only an estimate."""
    return _descend(objective, root, stopping, certified=False)


def _descend(objective: Objective, root: Array, stopping: Stopping, certified: bool) -> Solution:
    if objective.compiled:
        return _in_the_core(objective.compiled, objective.scale, root, stopping, certified)
    with watching_for_slowness(objective.map):
        return descend(objective, root, stopping, certified)


def _in_the_core(
    problem: Problem, scale: Array, root: Array, stopping: Stopping, certified: bool
) -> Solution:
    """Descend in the compiled core. It stops on its own bound, and the gap is recomputed here."""
    solution = Solution.unsolved(np.empty((len(root), *(root.shape[1],) * 2), complex))
    rows: Array = np.arange(len(root))
    for done in range(0, stopping.max_iterations, PATIENCE):
        target = stopping.target(scale[rows], done)
        # Each row stops at the first of: this gap, this promise, or this many steps.
        goals = np.zeros((len(rows), 3))
        goals[:, 0 if certified else 1] = target * (0.9 if certified else 1 / GAIN_MARGIN)
        goals[:, 2] = min(PATIENCE, stopping.max_iterations - done)
        root, slack = problem.select(rows).descend(root, goals)
        give_up_if_told()
        rho = hermitian_part(state_of(root))
        gap = frank_wolfe_gap(slack, rho) if certified else GAIN_MARGIN * goals[:, 1]
        met = gap <= target
        solution.record(rows, rho, gap, met, solution.iterations[rows] + goals[:, 2].astype(int))
        if met.all():
            break
        rows, root = rows[~met], root[~met]
    return solution
