"""The gauge, which no counts can tell.

A transformation S of each qubit, applied to all inputs and undone before all effects, changes G to
S G S^-1 and no probability. Of the physical models that differ in this way, the fit takes the one
whose inputs and effects are nearest to their labels. The rotation in S is called the frame.
"""

from functools import reduce

import numpy as np

from qtpipe.core.channels.generators import on_one_qubit, rotation, transfer_of
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array, dagger

# A shift, stretch or shear of this size costs half a unit of log-likelihood. So it yields to any
# that a physical gate needs.
_USUAL_DISTORTION = 0.07


def axes_of(model: GateModel) -> tuple[Array, Array, Array]:
    """The fitted axis, the labelled axis and the qubit, of each input and then of each setting."""
    inputs, effects = model.experiment.inputs, model.experiment.effects
    fitted = np.vstack([model.inputs, model.effects[:, 0] - model.effects[:, 1]])[:, 1:]
    ideal = np.vstack([inputs.ideal, 2 * effects.ideal])[:, 1:]
    return fitted, ideal, np.append(inputs.qubit, effects.qubit)


def tilts_of(model: GateModel) -> Array:
    """The angle between each fitted axis and its label."""
    fitted, ideal, _ = axes_of(model)
    return np.arctan2(np.linalg.norm(np.cross(fitted, ideal), axis=1), np.vecdot(fitted, ideal))


def misalignments(model: GateModel) -> Array:
    """The root mean square of each qubit's tilts."""
    owners = axes_of(model)[2]
    return np.sqrt(np.bincount(owners, tilts_of(model) ** 2) / np.bincount(owners))


def distortions(model: GateModel) -> Array:
    """The linear maps that best take the labelled axes to the fitted: (2, qubits, 3, 3).

    The first is of the inputs, which may be shifted too, and the second is of the settings.
    """
    of_inputs, of_settings = model.experiment.duals
    axes = model.effects[:, 0, 1:] - model.effects[:, 1, 1:]
    return np.array([of_inputs[:, 1:] @ model.inputs[:, 1:], of_settings @ axes]).swapaxes(2, 3)


def frame_of(distortion: Array) -> Array:
    """The angles (qubits, 3) that undo the rotation in each qubit's distortion."""
    found = []
    for left, _, right in zip(*np.linalg.svd(distortion.swapaxes(1, 2)), strict=True):
        turn = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        sines = (turn - turn.T)[[2, 0, 1], [1, 2, 0]] / 2
        angle = np.arctan2(np.linalg.norm(sines), (np.trace(turn) - 1) / 2)
        found.append(sines * angle / max(float(np.linalg.norm(sines)), 1e-300))
    return np.array(found)


def in_frame(model: GateModel, angles: Array) -> GateModel:
    """The model with each qubit's frame turned. Its probabilities are the same."""
    experiment, unitaries = model.experiment, list(map(rotation, angles))
    turns, unitary = np.array(list(map(transfer_of, unitaries))), reduce(np.kron, unitaries)
    whole = reduce(np.kron, turns)
    return GateModel.of(
        experiment,
        unitary @ model.unitary @ dagger(unitary),
        whole @ model.noise @ whole.T,
        whole @ model.seepage if experiment.leaks else model.seepage,
        np.einsum("fab,fb->fa", turns[experiment.inputs.qubit], model.inputs),
        np.einsum("fab,fob->foa", turns[experiment.effects.qubit], model.effects),
    )


def aligned(model: GateModel) -> GateModel:
    return in_frame(model, frame_of(distortions(model).sum(axis=0)))


def gauge_conditions(model: GateModel, distortion: float = _USUAL_DISTORTION) -> Array:
    """Rows C, for which the fit adds |C values|^2 / 2 to its loss. The frame's come first.

    A rotation turns the inputs and the effects alike. The rest of S moves them in opposite ways,
    and is expected to be about `distortion`.
    """
    stiffness, centres = np.sqrt(model.experiment.shots.sum()), model.experiment.duals[0][:, 0]
    above, upper = np.triu_indices(3, 1), np.triu_indices(3)

    def conditions(moved: GateModel) -> Array:
        of_inputs, of_settings = distortions(moved)
        alike, opposite = of_inputs + of_settings, of_inputs - of_settings
        turns = (alike - alike.swapaxes(1, 2))[:, *above] / 4
        stretches = (opposite + opposite.swapaxes(1, 2))[:, *upper] / 4
        rest = np.append(stretches, centres @ moved.inputs[:, 1:])
        return np.append(stiffness * turns, rest / distortion)

    return model.slopes_by_apparatus(conditions)


def frame_slopes(gate: Array) -> Array:
    """How a gate's error angles change with those of the frame: (4^n - 1, 3 n)."""
    qubits = len(gate).bit_length() - 1
    local = np.concatenate([on_one_qubit(q, qubits) for q in range(qubits)])
    return (np.eye(4**qubits) - transfer_of(gate))[1:, 1:][:, local]
