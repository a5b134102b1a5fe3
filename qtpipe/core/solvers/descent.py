"""L-BFGS on the factor A of rho = A A* / Tr(A A*), in NumPy. It is the compiled core's reference.

Every A gives a state, so a step needs no projection and no eigendecomposition. Each column of A is
scaled by the curvature that it meets. That scaling is what keeps nearly pure states, with their
tiny probabilities, about as quick to fit as any other.

A channel is a state with an even marginal on its input. Its factor is scaled back to that after
each step, and its slack has a multiplier for each entry of the marginal. Nothing else differs.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from qtpipe.core.numerics.linalg import Array, add_identity, dagger, each, hermitian_part, inner
from qtpipe.core.numerics.partial_trace import channel_root, plus_on_input, product_over_output
from qtpipe.core.solvers.gap import frank_wolfe_gap
from qtpipe.core.solvers.objectives import NegativeLogLikelihood, Objective
from qtpipe.core.solvers.solution import Solution, Stopping

_MEMORY = 5
_RESCALE_EVERY = 8
_BEND_FROM = 64  # the dimension from which `_bent` saves more steps than it costs
# The "promise" of a step is the fall in the objective that L-BFGS predicts for it. Where no gap can
# be proven, it is estimated as this many promises, since L-BFGS knows only the directions that it
# has explored.
GAIN_MARGIN = 100


def state_of(root: Array) -> Array:
    return root @ (dagger(root) / each(inner(root, root)))


def slack_at(objective: Objective, rho: Array) -> Array:
    """The gradient, shifted so that Tr(slack rho) = 0.

    At the optimum it has no negative eigenvalue, and a negative one shows where to add weight.
    """
    gradient, inputs = objective.gradient(rho), objective.input_dimension
    if inputs == 1:
        return add_identity(gradient, -inner(gradient, rho))
    return plus_on_input(gradient, -inputs * product_over_output(gradient, rho, inputs))


@dataclass
class _Point:
    root: Array
    rho: Array
    slack: Array
    slope: Array  # the gradient in root

    @classmethod
    def at(cls, objective: Objective, root: Array) -> "_Point":
        root = channel_root(root, objective.input_dimension)
        rho = state_of(root)
        slack = slack_at(objective, rho)
        return cls(root, rho, slack, slack @ root * (2 / each(inner(root, root))))

    def curvature(self, objective: Objective) -> Array:
        return dagger(self.root) @ objective.curvature(self.rho) @ self.root

    def select(self, rows: Array) -> "_Point":
        return _Point(*(getattr(self, field.name)[rows] for field in fields(self)))

    def overwrite(self, rows: Array, other: "_Point") -> None:
        for field in fields(self):
            getattr(self, field.name)[rows] = getattr(other, field.name)[rows]


class _ThinPoint:
    """The point of one data set, for a map that acts on a thin factor faster than on rho."""

    def __init__(self, objective: NegativeLogLikelihood, root: Array) -> None:
        self._objective, self.root = objective, root
        self._norm = inner(root, root)[0]
        pulled = objective.gradient_on(root / np.sqrt(self._norm)) / np.sqrt(self._norm)
        self.slope = 2 * (pulled - inner(root, pulled)[0] / self._norm * root)

    @cached_property
    def slack(self) -> Array:
        return slack_at(self._objective, state_of(self.root))

    def curvature(self, objective: Objective) -> Array:
        unit = self.root / np.sqrt(self._norm)
        return dagger(unit) @ self._objective.curvature_on(unit) * self._norm


P = TypeVar("P", _Point, _ThinPoint)


class _QuasiNewton:
    """The L-BFGS model of the inverse Hessian, one for each data set."""

    def __init__(self, objective: Objective, root: Array) -> None:
        rows, dimension, _ = root.shape
        self._bends = dimension >= _BEND_FROM and objective.input_dimension == 1
        self._pairs: list[tuple[Array, Array, Array]] = []
        self._step_scale = np.full(rows, 0.25)
        self._scaling = np.empty(0)
        self._reach: Array = np.ones(rows)  # the share of a full step that each row may take

    def rescale(self, objective: Objective, point: _Point | _ThinPoint, spread: Array) -> None:
        """`spread` is the root mean square eigenvalue of the slack."""
        root, dimension = point.root, point.root.shape[1]
        norm = each(inner(root, root))
        curvature = point.curvature(objective)
        # As a column shrinks to zero, the slack governs its steps, and no longer the curvature.
        damping = min(0.5, 2 / np.sqrt(dimension)) * spread
        floor = 1e-14 * np.abs(curvature).max(axis=(1, 2)) + 1e-300
        self._scaling = np.linalg.inv(add_identity(curvature / norm, damping + floor)) * norm

    def direction(self, slope: Array) -> Array:
        step, shares = -slope, []
        for move, change, weight in reversed(self._pairs):
            shares.append(weight * inner(move, step))
            _add_multiple(step, -shares[-1], change)
        step = step @ self._scaling
        step *= each(self._step_scale)
        for (move, change, weight), share in zip(self._pairs, reversed(shares), strict=True):
            _add_multiple(step, share - weight * inner(change, step), move)
        return step

    def attempt(self, point: P, step: Array, visit: Callable[[Array], P]) -> tuple[P, Array]:
        """Go some way along `step`, and learn from it. Returns the point and if it is good."""
        longest = 0.25 * np.sqrt(inner(point.root, point.root) / (inner(step, step) + 1e-300))
        length = np.minimum(self._reach, longest)
        step *= each(length)
        if self._bends:
            step = _bent(point.root, step)
        trial = visit(point.root + step)
        # Slopes judge the step: values would cost a logarithm per outcome and drown in rounding.
        before, after = inner(point.slope, step), inner(trial.slope, step)
        accepted = after <= -0.9 * before
        learned = self._learn(step, trial.slope - point.slope, accepted | (after < -20 * before))
        # What is learned from a bad step shortens the next one already. Halving that as well would
        # make it too short to learn from, and the model would go round in a circle.
        shorter = length * np.where(learned, 0.9, 0.5)
        self._reach = np.where(accepted, np.minimum(1, 4 * self._reach), shorter)
        return trial, accepted

    def _learn(self, move: Array, change: Array, usable: Array) -> Array:
        product = inner(move, change)
        usable = usable & (product > 0)
        weight = np.divide(1, product, out=np.zeros(len(move)), where=usable)
        self._pairs = [*self._pairs[1 - _MEMORY :], (move, change, weight)]
        np.divide(
            product, inner(change, change @ self._scaling), out=self._step_scale, where=usable
        )
        return usable

    def keep(self, rows: Array) -> None:
        self._pairs = [(move[rows], change[rows], w[rows]) for move, change, w in self._pairs]
        self._step_scale, self._scaling = self._step_scale[rows], self._scaling[rows]
        self._reach = self._reach[rows]


def _bent(root: Array, step: Array) -> Array:
    """`step`, less the length that a column would gain only because it turns along a straight line.

    The counts fix the total weight of a state's noise far better than its directions. So the light
    columns must turn far at a fixed length, and straight steps could do that only in tiny pieces.
    """
    pairs = (root, root), (root, step), (step, step)
    own, along, moved = ((left.conj() * right).real.sum(axis=1) for left, right in pairs)
    growth = along / (own + 1e-300)
    across = moved / (own + 1e-300) - growth**2
    shrink = 1 - 1 / np.sqrt(1 + np.clip(across / np.maximum((1 + growth) ** 2, 1), 0, 1))
    return step - shrink[:, None] * (root + step)


def _rms_eigenvalue(slack: Array) -> Array:
    return np.sqrt(inner(slack, slack) / slack.shape[-1])


def _add_multiple(target: Array, amount: Array, matrix: Array) -> None:
    real = target.view(float)
    real += each(amount) * matrix.view(float)


def improve(
    objective: Objective, root: Array, gain: float, steps: int
) -> tuple[Array, Array, float, int]:
    """Descend for one data set until a step promises less than `gain`, or for so many steps.

    Returns the root, its slack, the last promise and the steps taken.
    """
    visit: Any = partial(_Point.at, objective)
    if isinstance(objective, NegativeLogLikelihood) and objective.map.acts_on_factors:
        visit = partial(_ThinPoint, objective) if 2 * root.shape[2] <= root.shape[1] else visit
    point, model = visit(np.ascontiguousarray(root, complex)), _QuasiNewton(objective, root)
    for taken in range(steps + 1):
        if taken % _RESCALE_EVERY == 0:
            # A thin point's slack costs several steps, and its size changes slowly.
            if isinstance(point, _Point) or taken in (0, _RESCALE_EVERY):
                spread = _rms_eigenvalue(point.slack)
            model.rescale(objective, point, spread)
        step = model.direction(point.slope)
        promise = abs(float(inner(point.slope, step)[0]))
        if promise < gain or taken == steps:
            break
        trial, accepted = model.attempt(point, step, visit)
        point = trial if accepted[0] else point
    return point.root, point.slack, promise, taken


def descend(objective: Objective, root: Array, stopping: Stopping, certified: bool) -> Solution:
    """Descend for a stack, until the gap is met: the proven one, or else the predicted one."""
    point = _Point.at(objective, np.ascontiguousarray(root, complex))
    solution = Solution.unsolved(point.rho)
    model = _QuasiNewton(objective, root)
    rows: Array = np.arange(len(root))
    next_check: Array = np.zeros(len(root))
    for iteration in range(stopping.max_iterations + 1):
        if iteration % _RESCALE_EVERY == 0:
            model.rescale(objective, point, _rms_eigenvalue(point.slack))
        step = model.direction(point.slope)

        last = iteration == stopping.max_iterations
        due = np.flatnonzero((next_check <= iteration) | last)
        if due.size:
            if certified:
                gap = frank_wolfe_gap(point.slack[due], point.rho[due])
            else:
                gap = GAIN_MARGIN * np.abs(inner(point.slope[due], step[due]))
            target = stopping.target(objective.scale[due], iteration)
            met = gap <= target
            # A gap seldom shrinks faster than by a factor e a step, so checks can wait.
            next_check[due] = iteration + np.log(np.maximum(gap / target, 1))
            leaving = met | last
            if leaving.any():
                done = due[leaving]
                rho = hermitian_part(point.rho[done])
                solution.record(rows[done], rho, gap[leaving], met[leaving], iteration)
                staying = np.delete(np.arange(len(rows)), done)
                if not staying.size:
                    break
                objective, point = objective.select(staying), point.select(staying)
                rows, step, next_check = rows[staying], step[staying], next_check[staying]
                model.keep(staying)

        trial, accepted = model.attempt(point, step, partial(_Point.at, objective))
        if not accepted.all():
            trial.overwrite(~accepted, point)
        point = trial
    return solution
