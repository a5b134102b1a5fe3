from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

import qtpipe
from qtpipe.study.stages.gate_bound import cramer_rao_stderr, true_model
from qtpipe.study.stages.gate_simulator import simulate_gate
from qtpipe.study.stages.gate_specs import GateSpec, long_schedule

PAULIS = np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
IDLE = GateSpec("identity", 1, 0, apparatus_error=0, repeats=(0, 1, 5, 80))
ONE_IN_Z, PLUS_IN_X, PLUS_IN_Y = 5, 6, 7  # rows of the table


def truth_of(spec, seed=1, **changes):
    return simulate_gate(replace(spec, **changes), seed).truth


@pytest.mark.parametrize(
    ("gate", "qubits", "inputs"), [("random", 2, "01+i"), ("clifford", 1, "tetrahedral")]
)
def test_a_perfect_experiment_has_the_probabilities_of_its_design(gate, qubits, inputs):
    truth, counts = simulate_gate(replace(IDLE, gate=gate, qubits=qubits, inputs=inputs), 1)
    for repeats, chances in zip(IDLE.repeats, truth.probabilities, strict=True):
        choi = qtpipe.choi_matrix(np.linalg.matrix_power(truth.target, repeats))
        assert chances == pytest.approx(counts.design.probabilities(choi / 2**qubits), abs=1e-9)
    assert (counts.table.sum(axis=-1) == 1000).all()
    assert counts.leaked is None


def test_damping_and_dephasing_decay_exponentially():
    truth, k = truth_of(IDLE, infidelity=0.01, coherent_share=0), np.array(IDLE.repeats)
    (damping,), (dephasing,) = truth.damping, truth.dephasing
    assert damping + dephasing == pytest.approx(0.01)
    along, across = np.exp(-2 * damping), np.exp(-damping - 2 * dephasing)
    assert truth.probabilities[:, ONE_IN_Z, 1] == pytest.approx(along**k)
    assert truth.probabilities[:, PLUS_IN_X, 0] == pytest.approx((1 + across**k) / 2)
    assert truth.fidelity == pytest.approx((1 + along + 2 * across) / 4)
    assert truth.incoherent == pytest.approx(1 - truth.fidelity)
    assert truth.unitarity == pytest.approx((along**2 + 2 * across**2) / 3)


def test_a_rotation_has_its_angles_and_its_best_virtual_z():
    truth = truth_of(IDLE, infidelity=0.01, coherent_share=1)
    x, y, z = np.radians([truth.angles[name] for name in "XYZ"])
    assert np.linalg.norm([x, y, z]) == pytest.approx(0.2)
    assert (1 - truth.fidelity, truth.coherent) == pytest.approx([np.sin(0.1) ** 2] * 2)
    assert truth.virtual_z_fidelity == pytest.approx(1 - (x**2 + y**2) / 0.04 * np.sin(0.1) ** 2)
    assert truth.transfer[2, 1] - truth.transfer[1, 2] == pytest.approx(2 * z * np.sin(0.2) / 0.2)


def test_the_parts_of_the_error_have_their_shares():
    truth = truth_of(GateSpec("random", 2, 1e-3, coherent_share=0.4))
    assert (truth.coherent, truth.incoherent) == pytest.approx((4e-4, 6e-4), rel=0.002)
    assert 1 - 1e-3 < truth.fidelity < truth.virtual_z_fidelity < 1 - truth.incoherent


def test_leakage_and_seepage_follow_their_rate_equation():
    truth, counts = simulate_gate(replace(IDLE, fault="leakage", strength=0.01, seepage=0.06), 1)
    leaked = 0.25 * (1 - 0.92 ** np.array(IDLE.repeats))
    assert 1 - truth.probabilities[:, ONE_IN_Z].sum(axis=1) == pytest.approx(leaked)
    assert truth.leakage == pytest.approx(0.01)
    assert (counts.table.sum(axis=-1) + counts.leaked == 1000).all()
    assert counts.leaked[:, ONE_IN_Z] / 1000 == pytest.approx(leaked, abs=0.05)


def test_detuning_decays_as_a_gaussian():
    truth = truth_of(IDLE, fault="detuning", strength=0.1)
    contrast = np.exp(-((0.1 * np.array(IDLE.repeats)) ** 2) / 2)
    assert truth.probabilities[:, PLUS_IN_X, 0] == pytest.approx((1 + contrast) / 2)
    assert truth.fidelity == pytest.approx((1 + contrast[1]) / 2)
    assert truth.dephasing == pytest.approx([0.0025])


def test_the_truth_of_a_drifting_angle_is_the_mean_gate():
    truth = truth_of(IDLE, fault="angle_drift", strength=0.05, repeats=(0, 1, 2, 3))
    angles = np.arcsin(2 * truth.probabilities[1:, PLUS_IN_Y, 0] - 1) / [1, 2, 3]
    mean = np.exp(1j * angles).mean()
    assert np.ptp(angles) > 0.01
    assert truth.fidelity == pytest.approx((1 + mean.real) / 2)
    assert np.radians(truth.angles["Z"]) == pytest.approx(np.angle(mean))
    assert truth.other == pytest.approx((1 - abs(mean)) / 2)


def test_faults_of_the_readout():
    chances = truth_of(IDLE, qubits=2, fault="crosstalk", strength=0.03).probabilities
    in_z = chances[0].reshape(16, 9, 4)[[0, 1, 4], -1]  # of the inputs 00, 01 and 10
    assert in_z == pytest.approx(np.array([[1, 0, 0, 0], [0, 0.97, 0, 0.03], [0, 0, 1, 0]]))
    for fault, drifts in ({}, False), ({"fault": "readout_drift", "strength": 0.01}, True):
        chances = truth_of(IDLE, apparatus_error=0.05, **fault).probabilities
        assert (np.ptp(chances, axis=0).max() > 1e-3) == drifts
        assert 0.03 < chances[:, ONE_IN_Z, 0].mean() < 0.08


def test_the_counts_may_have_a_seed_of_their_own():
    spec = GateSpec("random", 1, 0.01)
    first, again, recounted = (simulate_gate(spec, *x) for x in ([1], [1], [1, 2]))
    assert (first.counts.table == again.counts.table).all()
    assert (first.counts.table != recounted.counts.table).any()
    assert first.truth.fidelity == recounted.truth.fidelity != truth_of(spec, 2).fidelity


@pytest.mark.parametrize(
    "changes",
    [
        {"fault": "gremlins"},
        {"strength": 0.1},
        {"fault": "crosstalk"},
        {"fault": "leakage", "strength": 0.6},
        {"gate": np.ones((2, 2))},
    ],
)
def test_an_impossible_spec_is_refused(changes):
    with pytest.raises(qtpipe.InputError):
        truth_of(IDLE, **changes)


def test_long_schedules():
    assert [long_schedule(x)[-1] for x in (1e-9, 1e-4, 0.1 / 81, 0.5)] == [6561, 2187, 243, 1]
    assert long_schedule(0.03) == (0, 1, 3, 9)


def test_the_model_of_the_fit_gives_the_simulators_probabilities():
    truth, counts = simulate_gate(GateSpec("random", 2, 0.01, fault="leakage", strength=0.003), 1)
    modelled = true_model(truth, counts).probabilities[..., :4]
    assert modelled.ravel() == pytest.approx(truth.probabilities.ravel(), abs=1e-12)


@pytest.mark.parametrize("gate", ["sx", "random"])
def test_the_bound_is_that_of_a_fisher_matrix_by_finite_differences(gate):
    spec = GateSpec(gate, 1, 0.01, apparatus_error=0.05)
    truth, counts = simulate_gate(spec, 3)
    inputs, effects = (
        np.einsum("pij,fji->fp", PAULIS, x).real
        for x in (truth.apparatus.inputs[0], truth.apparatus.effects[0, :, 0] / 2)
    )

    def chances(step):
        transfer = truth.transfer + np.pad(step[:12].reshape(3, 4), [(1, 0), (0, 0)])
        prepared = inputs + np.pad(step[12:24].reshape(4, 3), [(0, 0), (1, 0)])
        powers = np.array([np.linalg.matrix_power(transfer.T, k) for k in spec.repeats])
        return (prepared @ powers @ (effects + step[24:].reshape(3, 4)).T).ravel()

    p = chances(np.zeros(36))
    assert p == pytest.approx(truth.probabilities[..., 0].ravel())
    slopes = np.array([(chances(x) - chances(-x)) / 2e-6 for x in 1e-6 * np.eye(36)])
    # The frame is held if the maps from the labels to the axes, added up, stay symmetric.
    labels = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [1, 1, 0, 0], [1, 0, 1, 0]])
    units = np.eye(36)
    maps = np.linalg.solve(labels, units[:, 12:24].reshape(36, 4, 3))[:, 1:]
    maps += 2 * units[:, 24:].reshape(36, 3, 4)[..., 1:]
    free = null_space((maps - maps.swapaxes(1, 2)).reshape(36, 9).T)
    fisher = free.T @ (slopes * spec.shots / (p * (1 - p))) @ slopes.T @ free
    target = truth.target
    ideal = np.einsum("aij,bji->ab", PAULIS, target @ PAULIS @ target.conj().T).real / 2
    gradient = np.append(ideal[1:] / 4, np.zeros(24)) @ free
    expected = np.sqrt(gradient @ np.linalg.pinv(fisher, 1e-11) @ gradient)
    assert cramer_rao_stderr(truth, counts) == pytest.approx(expected, rel=1e-3)


def test_the_bound_of_a_typical_cz():
    simulated = simulate_gate(GateSpec("cz", 2, 0.006, apparatus_error=0.04), 0)
    assert cramer_rao_stderr(*simulated) == pytest.approx(0.0007, rel=0.1)
