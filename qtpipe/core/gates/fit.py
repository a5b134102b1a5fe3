"""The most likely physical model, found by adding the longer runs in turn.

The likelihood is not concave: an angle that is off by 2 pi / k suits a run of k repeats as well as
the true one does. So each stage adds only runs whose angles the earlier ones have nearly fixed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtpipe.core.channels.forms import state_of_transfer
from qtpipe.core.channels.generators import amplification, rotation, transfer_of
from qtpipe.core.channels.quantities import nearest_gate
from qtpipe.core.gates.derivatives import Jacobian
from qtpipe.core.gates.experiment import Experiment, both_outcomes, joint_effects, products
from qtpipe.core.gates.gauge import aligned, gauge_conditions
from qtpipe.core.gates.interior import Maximum, deviance_of, maximise, solver_of, unseen_stiffness
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array

# The standard error, in radians, of the rotation that a further run will show. Up to the first, it
# joins a stage with others. Past the second, a whole turn more or less is within three of them.
_SURE, _AMBIGUOUS = 0.3, 1.0
_MOST_GUESSES = 300  # at the angles, if a run is not sure
# In log-likelihood: of the last stage, and of those before it for each Pauli string.
_TOLERANCE, _ROUGH = 0.05, 0.7
_STARTING_ERROR = 0.02


class Staged(NamedTuple):
    """`best` may lack the longest runs, if no angles were found that suit them.

    `unambiguous` is the fit of the runs before a gap that leaves the number of turns open, if there
    is one. `reach` is then how many repeats the next run should have had at most.
    """

    best: Maximum
    unambiguous: GateModel | None = None
    reach: int = 0


def rough_gate(experiment: Experiment) -> Array:
    """The unitary nearest to linear inversion of the shortest run with a gate."""
    run, d = int(experiment.repeats[0] == 0), 2**experiment.qubits
    inputs, effects = experiment.inputs, experiment.effects
    prepared = products(inputs.ideal[inputs.words])
    measured = joint_effects(both_outcomes(effects.ideal), effects.words).reshape(-1, d * d)
    seen = np.where(experiment.shots[run] > 0, experiment.frequencies[run, ..., :d], 1 / d)
    transfer = np.linalg.pinv(measured) @ (np.linalg.pinv(prepared) @ seen.reshape(len(seen), -1)).T
    return nearest_gate(state_of_transfer(transfer[None])[0])


def starting_model(
    experiment: Experiment, unitary: Array, rng: np.random.Generator | None = None
) -> GateModel:
    """The ideal apparatus and this gate, with some noise. With `rng`, all are also turned a bit."""
    strings, error = len(unitary) ** 2, _STARTING_ERROR * (3 if rng else 1)
    shrunk = np.array([1, *[1 - error] * 3])
    inputs, zeros = experiment.inputs.ideal * shrunk, experiment.effects.ideal * shrunk
    if rng:
        inputs, zeros = (
            np.array([transfer_of(rotation(rng.normal(0, 0.05, 3))) @ x for x in vectors])
            for vectors in (inputs, zeros)
        )
        angles = rng.normal(0, 0.2 / _shortest(experiment) / strings**0.5, strings - 1)
        unitary = rotation(angles) @ unitary
    kept = 1 - experiment.leaks * error / 10
    noise = kept * np.diag([1, *[1 - error] * (strings - 1)])
    seepage = np.eye(strings)[0] * min(error, 1 / experiment.repeats.max())
    return GateModel.of(experiment, unitary, noise, seepage, inputs, kept * both_outcomes(zeros))


def _shortest(experiment: Experiment) -> int:
    return int(experiment.repeats[experiment.repeats > 0].min())


def fit_in_stages(
    start: GateModel, rng: np.random.Generator, on_step: Callable[[float], None]
) -> Staged:
    """`on_step` is told about what share of the work is done."""
    whole, steps = start.experiment, 0
    total, conditions = len(whole.repeats), gauge_conditions(start)

    def fitted(model: GateModel, runs: int, is_last: bool) -> Maximum:
        nonlocal steps
        guess = _quiet(model.on(whole.first(runs)))
        tolerance = _TOLERANCE if is_last else _ROUGH * model.strings
        found = maximise(guess, conditions, tolerance, lambda: on_step((runs - 1.5) / total))
        steps += found.iterations
        return found._replace(iterations=steps)

    runs, unambiguous, reach = 2, None, 0
    best = fitted(aligned(start), runs, runs == total)
    while runs < total:
        before, covariance = best.model, _turn_covariance(best.model, conditions)
        doubts = np.array([_doubt(before, covariance, k) for k in whole.repeats[runs:]])
        more = runs + max(1, int(np.cumprod(doubts < _SURE).sum()))
        guess = _best_guess(before.on(whole.run(runs)), covariance, doubts[0], rng)
        best = fitted(guess, more, more == total)
        if doubts[0] > _AMBIGUOUS:
            longest = int(whole.repeats[runs])
            is_lost = misfit_of(best.model) > 2 * misfit_of(before) + 1
            # A run that has decayed fixes no angle, and so cannot mislead.
            after = _turn_covariance(best.model, conditions)
            misleads = _doubt(best.model, after, longest) < doubts[0] / 2
            if unambiguous is None and (is_lost or misleads):
                unambiguous = fitted(before, runs, True).model
                reach = int(longest * _SURE / doubts[0])
            if is_lost:
                return Staged(fitted(before, runs, True), unambiguous, reach)
        runs = more
    return Staged(best, unambiguous, reach)


def _turn_covariance(model: GateModel, conditions: Array) -> Array:
    """Of the angles of a small rotation of the gate, were its noise known."""
    experiment, blocks = model.experiment, model.blocks
    free = np.r_[blocks.turn, blocks.inputs.start : blocks.effects.stop]
    units = (free[:, None] == np.arange(len(model.values))).astype(float)
    # Unknown noise could explain a rare outcome as well as a rotation can, so those count for less.
    weights = experiment.shots / np.maximum(model.probabilities, 0.5 / len(model.unitary))
    rows = (Jacobian(model).push(units) * np.sqrt(weights)).reshape(len(free), -1)
    information = rows @ rows.T + conditions[:, free].T @ conditions[:, free]
    solve = solver_of(information, 1 + unseen_stiffness(model)[free])
    return solve(np.eye(len(free))[blocks.turn])[:, blocks.turn]


def _doubt(model: GateModel, covariance: Array, repeats: int) -> float:
    """The standard error of the rotation after so many repeats."""
    summed = amplification(model.unitary, repeats)
    return float(np.sqrt(np.trace(summed @ covariance @ summed.T)))


def _best_guess(
    model: GateModel, covariance: Array, doubt: float, rng: np.random.Generator
) -> GateModel:
    """Of gates that suit the earlier runs, the one that best suits this model's one run."""
    if doubt < 2 * _SURE:
        return model
    number = int(min(20 * doubt**3, _MOST_GUESSES))
    steps, zero = np.zeros((number + 1, len(model.values))), np.zeros(len(covariance))
    steps[1:, model.blocks.turn] = rng.multivariate_normal(zero, covariance, number, "ignore")
    return max(map(_quiet(model).moved, steps), key=lambda x: x.log_likelihood)


def _quiet(model: GateModel) -> GateModel:
    """With so little noise that the longest run keeps its contrast. Else it would show no slope."""
    loss = (1 - np.trace(model.noise) / model.strings) * model.experiment.repeats[-1]
    share, ideal = min(1, 0.5 / loss), np.eye(model.strings)
    noise = ideal + share * (model.noise - ideal)
    return GateModel.of(
        model.experiment, model.unitary, noise, model.seepage, model.inputs, model.effects
    )


def misfit_of(model: GateModel) -> float:
    """The deviance for each degree of freedom of the counts."""
    return float(deviance_of(model).sum() / model.experiment.degrees_of_freedom)
