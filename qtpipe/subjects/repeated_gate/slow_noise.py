"""How much of the fitted error could be slow noise: a rotation that changes from shot to shot.

Its harm grows as the square of the repeats. The model takes it for a far larger error in each gate,
and the fit test finds it only once the fidelity is off by many standard errors.
"""

from dataclasses import replace

import numpy as np

from qtpipe.analysis.error_bars.ends import Estimate
from qtpipe.core.channels.generators import amplification, on_one_qubit, rotation, transfer_of
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array
from qtpipe.subjects.repeated_gate.linear import LinearModel

_SMALL_TURN = 0.02  # in radians, over the longest run


def excess_error(linear: LinearModel, confidence: float) -> Estimate | None:
    """By how much the infidelity of one gate is overstated, if the model is extended by slow noise.

    It is independent of the model's own estimates. None if there are too few runs to tell.
    """
    model, jacobian, weights = linear.model, linear.jacobian, linear.weights
    if len(model.experiment.repeats) < 3:
        return None
    effects, errors = map(np.array, zip(*_kinds(model), strict=True))
    unexplained = effects - jacobian.push(linear.solve_bounded(jacobian.pull(weights * effects)))
    information = np.einsum("arisx,brisx->ab", weights * unexplained, effects)
    scores = linear.scores(-transfer_of(model.unitary)[None] / model.strings)[0][0]
    excesses = np.tensordot(effects[:, linear.has_shots], scores, 2) - errors
    amounts = np.linalg.pinv(information, 1e-9, hermitian=True) @ excesses
    own = np.tensordot(amounts, weights * unexplained, 1)[linear.has_shots]
    return linear.from_scores(own[None], np.zeros((1, 1))).estimate(0, 0, confidence)


def _kinds(model: GateModel) -> list[tuple[Array, float]]:
    """Each qubit's detuning, and noise about all axes alike, in so far as repeats amplify them.

    Each has the change of the probabilities and the infidelity in one gate, for a unit of variance.
    """
    qubits, longest = model.experiment.qubits, int(model.experiment.repeats[-1])
    axes, step = amplification(model.unitary, longest).T / longest, _SMALL_TURN / longest
    detunings = [on_one_qubit(q, qubits)[2] for q in range(qubits)]
    total, found = np.zeros(model.probabilities.shape), []
    for index, axis in enumerate(axes):
        turned = (replace(model, unitary=rotation(x * axis) @ model.unitary) for x in (-step, step))
        effect = (sum(x.probabilities for x in turned) / 2 - model.probabilities) / step**2
        total += effect
        if index in detunings and axis @ axis > 0.1:
            found.append((effect, axis @ axis / 4))
    return [*found, (total, np.vdot(axes, axes) / 4)]
