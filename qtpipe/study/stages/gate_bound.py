"""The least standard error that an unbiased estimate of a repeated gate's fidelity can have."""

import numpy as np

from qtpipe.core.channels.generators import transfer_of
from qtpipe.core.gates.derivatives import Jacobian
from qtpipe.core.gates.experiment import Experiment, Factors
from qtpipe.core.gates.gauge import gauge_conditions
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.study.stages.gate_simulator import GateTruth

# An outcome that cannot occur, such as leakage with no gate, would have infinite information.
_LEAST_CHANCE = 1e-8
_RIGIDITY = 1e3  # a fit's hold on the frame leaves some play, which would add to the bound
_ROUNDING = 1e-13  # of the information's eigenvalues, beside the largest


def cramer_rao_stderr(truth: GateTruth, counts: RepeatedCounts) -> float:
    """Of the process fidelity, at the truth. Only the design and the shots of `counts` matter.

    Only the trace is constrained, and the apparatus is free. It holds the frame's rotation, and a
    pseudo-inverse drops the rest of the gauge. A fault outside the model is left out.
    """
    model = true_model(truth, counts)
    jacobian = Jacobian(model)
    weights = model.experiment.shots / np.maximum(model.probabilities, _LEAST_CHANCE)
    information = jacobian.information(weights / _RIGIDITY)
    frame = gauge_conditions(model)[: 3 * model.experiment.qubits]
    information += frame.T @ frame
    gradient = np.pad(transfer_of(truth.target), (0, int(model.experiment.leaks))) / model.strings
    slopes = np.zeros(len(model.values))
    slopes[jacobian.of_gate] = jacobian.by_parameters(gradient[None])[0]
    free = slice(model.blocks.turn.stop, None)  # a turn does nothing that the noise cannot
    return float(np.sqrt(_variance(slopes[free], _RIGIDITY * information[free, free])))


def _variance(slopes: Array, information: Array) -> float:
    """By the pseudo-inverse. Its null space is found after scaling, since the best and the worst
    known parameters are further apart than rounding allows."""
    scales = np.sqrt(np.where(information.diagonal() > 0, information.diagonal(), 1))
    sizes, directions = np.linalg.eigh(information / np.outer(scales, scales))
    directions, is_seen = directions / scales[:, None], sizes > _ROUNDING * sizes[-1]
    gauge = np.linalg.qr(directions[:, ~is_seen])[0]
    seen = (slopes - gauge @ (slopes @ gauge)) @ directions[:, is_seen]
    return float((seen**2 / sizes[is_seen]).sum())


def true_model(truth: GateTruth, counts: RepeatedCounts) -> GateModel:
    """The truth, in the parameters of the fit."""
    experiment = Experiment.of(counts.design, counts.repeats, counts.table, counts.leaked)
    top_level = np.diag(np.eye(len(truth.target))[-1])
    return GateModel.of(
        experiment,
        truth.unitary,
        truth.transfer @ transfer_of(truth.unitary).T,
        truth.seepage * pauli_expectations(top_level[None])[0],
        _by_factor(truth.apparatus.inputs, experiment.inputs),
        _by_factor(truth.apparatus.effects, experiment.effects) / 2,
    )


def _by_factor(matrices: Array, factors: Factors) -> Array:
    """From (qubits, labels, ..., 2, 2) to Pauli expectations, in the order of the factors."""
    qubits, labels = matrices.shape[:2]
    vectors = pauli_expectations(matrices.reshape(-1, 2, 2)).reshape(*matrices.shape[:-2], 4)
    words = np.indices((labels,) * qubits).reshape(qubits, -1).T
    found = np.empty((len(factors.ideal), *vectors.shape[2:]))
    found[factors.words] = vectors[np.arange(qubits), words]
    return found
