"""The nearest maximum of the likelihood among physical models, by an interior-point method.

Long runs make some directions 10^8 times as sharp as others, which only a Newton method can bear.
This one is primal-dual: each positive matrix X has a dual Z, and the steps aim at X Z = mu I while
mu falls. The likelihood's curvature is taken from the Fisher information.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from qtpipe.core.gates.cones import Cone, cones_of
from qtpipe.core.gates.derivatives import Jacobian
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.deviances import row_deviances
from qtpipe.core.numerics.linalg import Array, dagger, hermitian_part, inner

Solver = Callable[[Array], Array]
_TO_THE_EDGE, _MOST_STEPS = 0.95, 60
_LEAST_DAMPING = 1.0  # no parameter ranges much further than 1
# With more parameters than this, the information is kept while the steps go well.
_MANY_PARAMETERS, _MOST_REUSES = 1000, 4


class Maximum(NamedTuple):
    model: GateModel
    converged: bool
    iterations: int


def solver_of(matrix: Array, ridge: Array | float) -> Solver:
    """The inverse of a positive matrix with this added to its diagonal, to apply to rows."""
    extra = 1e-15 * matrix.diagonal().max()
    while True:  # rounding may have left it slightly negative
        shifted = matrix.copy()
        np.einsum("ii->i", shifted)[:] += ridge + extra
        try:
            factor = cho_factor(shifted.T, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            extra *= 30
        else:
            return lambda rows: cho_solve(factor, rows.T, check_finite=False).T


def deviance_of(model: GateModel) -> Array:
    """For each run."""
    experiment = model.experiment
    return row_deviances(experiment.table, experiment.shots * model.probabilities).sum((1, 2, 3))


def maximise(
    model: GateModel, conditions: Array, tolerance: float, on_step: Callable[[], None]
) -> Maximum:
    """From a strictly physical model, to within about `tolerance` of a maximum.

    `conditions` are the gauge's.
    """
    cones, experiment = cones_of(model), model.experiment
    order = sum(len(cone.columns) * cone.size for cone in cones)
    least = tolerance / order
    free = experiment.degrees_of_freedom
    mu = max(least, 1.0, (deviance_of(model).sum() - free) / order / 20)
    duals = [mu * np.linalg.inv(cone.at(model.values)) for cone in cones]
    damping, held, reuses = _LEAST_DAMPING, unseen_stiffness(model), 0
    for iteration in range(1, _MOST_STEPS + 1):
        on_step()
        jacobian, chances = Jacobian(model), np.maximum(model.probabilities, 1e-15)
        if not reuses:
            # Between the expected curvature and the observed, which differ for rare outcomes.
            weights = (experiment.shots + experiment.table / chances) / (2 * chances)
            information, reuses = jacobian.information(weights), _reuses(model)
            information += conditions.T @ conditions
        reuses -= 1
        slope = jacobian.pull((experiment.table / chances - experiment.shots)[None])[0]
        slope -= conditions @ model.values @ conditions
        primals = [cone.at(model.values) for cone in cones]
        inverses, hessian = list(map(np.linalg.inv, primals)), information.copy()
        for cone, inverse, dual in zip(cones, inverses, duals, strict=True):
            cone.add_adjoint(mu * hermitian_part(inverse), slope)
            cone.add_curvature(inverse, dual, hessian)
        step = solver_of(hessian, damping + held)(slope)
        gain = float(slope @ step)
        changes = [cone.change(step) for cone in cones]
        longest = _longest(primals, changes)
        merit = partial(_merit, cones=cones, conditions=conditions, mu=mu)
        model, length = _searched(model, step, longest, gain, merit)
        if length < longest:
            damping, reuses = damping * 10, 0
        else:
            damping = max(damping / 3, _LEAST_DAMPING)
        moves = [
            hermitian_part(mu * inverse - dual - inverse @ change @ dual)
            for inverse, dual, change in zip(inverses, duals, changes, strict=True)
        ]
        reach = _longest(duals, moves)
        duals = [dual + reach * move for dual, move in zip(duals, moves, strict=True)]
        gap = sum(inner(x.at(model.values), z).sum() for x, z in zip(cones, duals, strict=True))
        if mu == least and gain < tolerance and gap < 2 * tolerance:
            return Maximum(model, True, iteration)
        progress = min(length, reach)
        mu = max(least, min(mu, gap / order * max(0.1, (1 - progress) ** 2)))
    return Maximum(model, False, _MOST_STEPS)


def unseen_stiffness(model: GateModel) -> Array:
    """Damping for the parameters that these runs may not show, so that they do not wander."""
    found, repeats = np.zeros(len(model.values)), model.experiment.repeats
    if repeats.max() < 2:  # nothing has yet had the time to seep back
        found[model.blocks.seepage] = 1e9
    if np.gcd.reduce(repeats) > 1:  # four quarter turns are the same about any axis
        found[model.blocks.turn] = 1e3
    return found


def _reuses(model: GateModel) -> int:
    return _MOST_REUSES if len(model.values) > _MANY_PARAMETERS else 1


def _longest(matrices: list[Array], changes: list[Array]) -> float:
    """How much of these changes, up to all, keeps every matrix well inside its cone."""
    lowest = 0.0
    for matrix, change in zip(matrices, changes, strict=True):
        values, vectors = np.linalg.eigh(matrix)
        root = vectors / np.sqrt(np.maximum(values, 1e-300))[:, None]
        lowest = min(lowest, np.linalg.eigvalsh(dagger(root) @ change @ root).min())
    return _TO_THE_EDGE / max(-lowest, _TO_THE_EDGE)


def _merit(model: GateModel, cones: list[Cone], conditions: Array, mu: float) -> float:
    """What each step must raise: the log-likelihood, with the gauge's term and mu log det X."""
    levels = np.concatenate([np.linalg.eigvalsh(x.at(model.values)).ravel() for x in cones])
    if levels.min() <= 0:
        return -np.inf
    loss = deviance_of(model).sum() + np.sum((conditions @ model.values) ** 2)
    return float(mu * np.log(levels).sum() - loss / 2)


def _searched(
    model: GateModel, step: Array, length: float, gain: float, merit: Callable[[GateModel], float]
) -> tuple[GateModel, float]:
    """Shorten the step until it gives some of the `gain` that it promises."""
    start = merit(model)
    while length > 1e-6:
        if merit(tried := model.moved(length * step)) >= start + 0.05 * length * gain:
            return tried, length
        length /= 3
    return model, 0.0
