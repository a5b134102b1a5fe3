"""What the fit says of each qubit's preparation and readout, and of seepage."""

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.gates.budget import as_error
from qtpipe.core.gates.gauge import axes_of, misalignments
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array
from qtpipe.subjects.repeated_gate.linear import LinearModel
from qtpipe.subjects.repeated_gate.results import QubitApparatus

_LOOSEST_SEEPAGE = 0.5  # the width of its interval


def apparatus_of(
    linear: LinearModel, numbers: list[int], confidence: float
) -> list[QubitApparatus]:
    model, found = linear.model, []
    inputs, effects = model.experiment.inputs, model.experiment.effects
    fitted, ideal, owners = axes_of(model)
    # How much of its labelled axis each input and each setting keeps.
    kept = np.vecdot(fitted, ideal) / np.maximum(np.vecdot(ideal, ideal), 1e-9)
    lengths = np.append(np.linalg.norm(inputs.ideal[:, 1:], axis=1), np.ones(len(effects.ideal)))
    errors, is_input = (1 - kept * lengths) / 2, np.arange(len(kept)) < len(inputs.ideal)
    joint = zip(_joint_errors(model), model.slopes_by_apparatus(_joint_errors), strict=True)
    for qubit, (value, slopes) in enumerate(joint):
        own = owners == qubit
        found.append(
            QubitApparatus(
                qubit=numbers[qubit],
                error=_error(linear, value, slopes, confidence),
                preparation=float(errors[own & is_input].mean()),
                readout=float(errors[own & ~is_input].mean()),
                misalignment=float(np.degrees(misalignments(model)[qubit])),
                labelled_axes=ideal[own],
                inputs=fitted[own & is_input],
                effects=model.effects[effects.qubit == qubit],
            )
        )
    return found


def seepage_of(linear: LinearModel, confidence: float) -> Quantity | None:
    """None if the repeats do not show it."""
    model = linear.model
    if not model.experiment.leaks or linear.longest < 2:
        return None
    slopes = (np.arange(len(model.values)) == model.blocks.seepage.start).astype(float)
    found = _error(linear, float(model.seepage[0]), slopes, confidence)
    return found if 4 * (found.stderr or 0) < _LOOSEST_SEEPAGE else None


def _joint_errors(model: GateModel) -> Array:
    """Each qubit's chance of a wrong bit, for an input along the measured axis and no gate between.

    It is (1 - c) / 2, where c is the slope of the fitted means on those of a perfect apparatus. So
    it is made of probabilities alone, and no gauge changes it.
    """
    inputs, effects, found = model.experiment.inputs, model.experiment.effects, []
    for qubit in range(model.experiment.qubits):
        prepared, measured = inputs.qubit == qubit, effects.qubit == qubit
        zeros, ones = np.inner(model.effects[measured], model.inputs[prepared]).transpose(1, 2, 0)
        means = (zeros - ones) / (zeros + ones)  # of the shots that are not read as leaked
        perfect = inputs.ideal[prepared, 1:] @ effects.ideal[measured, 1:].T * 2
        perfect -= perfect.mean(axis=0)  # so that a readout's preference for one bit does not count
        found.append((1 - np.vdot(perfect, means) / np.vdot(perfect, perfect)) / 2)
    return np.array(found)


def _error(linear: LinearModel, value: float, slopes: Array, confidence: float) -> Quantity:
    corrections = linear.from_scores(*linear.scores_by_parameters(slopes[None]))
    return as_error(corrections.estimate(0, value, confidence), confidence)
