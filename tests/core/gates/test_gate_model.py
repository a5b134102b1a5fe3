"""The model of a repeated gate, against the study's simulator and finite differences."""

import numpy as np
import pytest

import qtpipe
from qtpipe.core.gates.cones import cones_of
from qtpipe.core.gates.derivatives import Jacobian, power_derivative
from qtpipe.core.gates.experiment import factors_of
from qtpipe.core.gates.gauge import aligned, gauge_conditions, in_frame
from qtpipe.study.stages.gate_bound import true_model
from qtpipe.study.stages.gate_simulator import simulate_gate
from qtpipe.study.stages.gate_specs import GateSpec

LEAKY = {"fault": "leakage", "strength": 0.01}


@pytest.fixture(scope="module", params=[(1, {}), (1, LEAKY), (2, {}), (2, LEAKY)], ids=str)
def simulated(request):
    qubits, more = request.param
    truth, counts = simulate_gate(GateSpec("random", qubits, 0.02, repeats=(0, 1, 6), **more), 3)
    return truth, true_model(truth, counts)


def test_the_probabilities_are_those_of_density_matrices(simulated):
    truth, model = simulated
    kept = model.probabilities[..., : len(truth.target)]
    assert np.allclose(kept.ravel(), truth.probabilities.ravel(), atol=1e-12)
    assert np.allclose(model.probabilities.sum(axis=-1), 1)


def test_the_jacobian_is_the_derivative(simulated):
    model, rng = simulated[1], np.random.default_rng(0)
    jacobian, steps = Jacobian(model), rng.normal(size=(2, len(model.values)))
    pushed = jacobian.push(steps)
    up, down = (model.moved(x * steps[0]).probabilities for x in (1e-6, -1e-6))
    assert np.allclose((up - down) / 2e-6, pushed[0], atol=1e-5)
    weights = rng.random(pushed.shape[1:])
    wanted = np.vdot(pushed[0], weights * pushed[1])
    assert jacobian.pull(weights * pushed)[1] @ steps[0] == pytest.approx(wanted)
    assert steps[0] @ jacobian.information(weights) @ steps[1] == pytest.approx(wanted)


@pytest.mark.parametrize("power", [0, 1, 2, 7, 12])
def test_the_derivative_of_a_power_is_its_sum(power):
    matrix, *changes = np.random.default_rng(1).normal(size=(4, 5, 5)) / 2
    powers = [np.linalg.matrix_power(matrix, k) for k in range(power)]
    wanted = sum(a @ np.array(changes) @ b for a, b in zip(powers, powers[::-1], strict=True))
    assert np.allclose(power_derivative(matrix, power, np.array(changes)), wanted)


def test_the_cones_hold_a_physical_model_and_no_transposition(simulated):
    model = simulated[1]
    assert min(np.linalg.eigvalsh(x.at(model.values)).min() for x in cones_of(model)) > -1e-12
    signs = np.kron(np.ones(model.strings // 4), [1, 1, -1, 1])
    parts = model.seepage, model.inputs, model.effects
    mirrored = model.of(model.experiment, model.unitary, model.noise * signs, *parts)
    assert np.linalg.eigvalsh(cones_of(model)[0].at(mirrored.values)).min() < -0.1


def test_a_cones_curvature_is_the_trace_of_its_matrices(simulated):
    model, rng = simulated[1], np.random.default_rng(2)
    for cone in cones_of(model):
        left, right = (cone.change(x) for x in rng.normal(size=(2, len(model.values))))
        steps, hessian = rng.normal(size=(2, len(model.values))), np.zeros((len(model.values),) * 2)
        one, other = map(cone.change, steps)
        cone.add_curvature(left, right, hessian)
        wanted = np.einsum("sii->", one @ left @ other @ right).real
        assert steps[0] @ hessian @ steps[1] == pytest.approx(wanted)


def test_a_frame_changes_no_probability_and_aligning_undoes_it(simulated):
    model = aligned(simulated[1])
    qubits = model.experiment.qubits
    turned = in_frame(model, np.random.default_rng(4).normal(0, 0.4, (qubits, 3)))
    assert np.allclose(turned.probabilities, model.probabilities)
    assert not np.allclose(turned.transfer, model.transfer, atol=0.05)
    assert np.allclose(aligned(turned).transfer, model.transfer)
    assert np.allclose((gauge_conditions(model) @ model.values)[: 3 * qubits], 0, atol=1e-9)


BELL = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / np.sqrt(2)


@pytest.mark.parametrize(
    ("measurement", "inputs", "cause"),
    [
        (qtpipe.pauli_design(1), "01+-", "the inputs of qubit 0 do not span"),
        (qtpipe.pauli_design(2, ["XX", "YX", "ZZ"]), "01+i", "the settings of qubit 1 do not span"),
        (qtpipe.pauli_design(2), qtpipe.random_state(2, 1, 1)[None], "products of one-qubit"),
        (qtpipe.basis_design([BELL.T]), "01+i", "measure each qubit by itself"),
    ],
)
def test_an_apparatus_that_cannot_be_fitted_is_refused(measurement, inputs, cause):
    with pytest.raises(qtpipe.InputError, match=cause):
        factors_of(qtpipe.process_design(measurement, inputs))
