"""A chain's probabilities, gradients and properties, against full matrices."""

from dataclasses import replace

import dense_chains as dense
import numpy as np
import pytest
from scipy.linalg import expm, logm
from scipy.stats import chisquare

import qtpipe
from qtpipe.core.chains import examples, kets, properties
from qtpipe.core.chains.likelihood import Likelihood
from qtpipe.core.chains.model import Model, canonical, gaussian, stored_sites, with_less_noise
from qtpipe.core.chains.shots import simulated
from qtpipe.core.chains.transfers import transfers_of
from qtpipe.core.numerics.bits import from_bits

READOUT = np.array([[0.97, 0.08], [0.03, 0.92]])


@pytest.fixture(params=[(2, 1, 0.1), (4, 2, 0), (5, 3, 0.3)], ids=str)
def chain(request):
    qubits, bond, odds = request.param
    model = dense.random_chain(qubits, bond).with_odds(odds)
    return model, (dense.matrix_of(model.sites) + odds * np.eye(2**qubits) / 2**qubits) / (1 + odds)


def test_white_noise_is_stored_as_a_branch(chain):
    np.testing.assert_allclose(dense.matrix_of(stored_sites(chain[0])), chain[1], atol=1e-12)


def test_the_canonical_and_the_stored_forms_are_the_same_state():
    rng = np.random.default_rng(1)
    model = Model(gaussian(rng, 4, 3, 2, 2, 3), gaussian(rng, 4, 2, 4, 2))
    rho = dense.matrix_of(model.sites)
    for sites in (canonical(model).sites, stored_sites(model), with_less_noise(model, 1).sites):
        np.testing.assert_allclose(dense.matrix_of(sites), rho / rho.trace(), atol=1e-12)
    assert properties.purities(with_less_noise(model, 0).transfers)[0][-1] == pytest.approx(1)


@pytest.mark.parametrize("paulis", [True, False])
@pytest.mark.parametrize("level", ["numpy", "avx512"])
def test_the_likelihood_is_borns_rule_behind_the_readout(chain, paulis, level, monkeypatch):
    monkeypatch.setenv("QTPIPE_CORE", level)
    (model, rho), rng = chain, np.random.default_rng(0)
    shots = examples.random_shots(model.transfers, 500, 10, rng, paulis)
    shots = replace(shots, readout=np.tile(READOUT, (shots.qubits, 1, 1)))
    likelihood = Likelihood(shots)
    logs = likelihood.logs(3 * transfers_of(model.sites), model.odds)
    for row in range(0, len(logs), 211):
        own = shots.axes[:, shots.settings[row]], shots.readout, shots.bits[:, row]
        assert logs[row] == pytest.approx(np.log(dense.chance(rho, *own)))

    point, step = model.flat(), 1e-6 * rng.standard_normal(model.flat().size)
    up, down = (likelihood.value(model.at(point + x)) for x in (step, -step))
    value, *slopes = likelihood(transfers_of(model.sites), model.odds)
    gradient = model.gradient(*slopes).flat()
    assert value == pytest.approx(likelihood.value(model))
    assert gradient @ step == pytest.approx((up - down) / 2, rel=1e-4)


def test_its_properties_are_those_of_the_matrix(chain):
    (model, rho), n = chain, len(chain[0].tensors)
    transfers, ket = model.transfers, dense.noisy_circuit(n, 3)[1]
    vector, letters = dense.vector_of(ket), "YXIZY"[:n]
    fidelity = properties.fidelity_with_gradient(transfers, ket)[0]
    assert fidelity == pytest.approx((vector.conj() @ rho @ vector).real)
    assert properties.overlap(transfers, examples.with_noise(ket, 0)) == pytest.approx(fidelity)
    firsts, lasts = -np.log2(properties.purities(transfers))
    assert firsts == pytest.approx([dense.renyi(rho, range(k + 1)) for k in range(n)])
    assert lasts == pytest.approx([dense.renyi(rho, range(n - 1 - k, n)) for k in range(n)])
    mean = properties.mean_with_gradient(transfers, [(2.0, letters), (1.0, "I" * n)])[0]
    assert mean == pytest.approx(1 + 2 * np.trace(dense.string(letters) @ rho).real)
    order = [n - 1, 0, *range(1, n - 2)]
    np.testing.assert_allclose(
        properties.marginal(transfers, order), dense.reduced(rho, order), atol=1e-12
    )

    def entropy(*qubits):
        part = dense.reduced(rho, qubits)
        return -np.trace(part @ logm(part)).real / np.log(2)

    information = properties.pair_information(properties.pair_strings(transfers))
    assert information[n - 1, 0] == pytest.approx(entropy(0) + entropy(n - 1) - entropy(0, n - 1))


def test_the_properties_gradients_are_their_slopes(chain):
    transfers, n = chain[0].transfers, len(chain[0].tensors)
    step = 1e-6 * np.random.default_rng(0).standard_normal(transfers.shape)
    for function in (
        properties.purity_with_gradient,
        lambda x: properties.fidelity_with_gradient(x, dense.noisy_circuit(n, 3)[1]),
        lambda x: properties.mean_with_gradient(x, [(2.0, "YXIZY"[:n]), (1.0, "Z" * n)]),
    ):
        slope = (function(transfers + step)[0] - function(transfers - step)[0]) / 2
        assert np.vdot(function(transfers)[1], step) == pytest.approx(slope, rel=1e-5)


def test_simulated_shots_have_the_states_probabilities():
    model, rng = dense.random_chain(4, 2), np.random.default_rng(0)
    axes, readout = np.eye(3)[[0, 1, 2, 1], None], np.tile(READOUT, (4, 1, 1))
    shots = simulated(model.transfers, axes, readout, np.array([10**6]), rng)
    design = qtpipe.pauli_design(4, ["XYZY"], readout=READOUT)
    expected = 1e6 * design.probabilities(dense.matrix_of(model.sites))[0]
    assert chisquare(np.bincount(from_bits(shots.bits.T), shots.amounts), expected).pvalue > 0.01


@pytest.mark.parametrize("settings", [10, 200])
def test_a_split_loses_no_shot(settings):
    rng = np.random.default_rng(0)
    shots = examples.random_shots(dense.random_chain(3, 2).transfers, settings, 100, rng)
    part, rest = shots.split(0.8, rng)
    assert (part.by_setting + rest.by_setting == 100).all()
    assert part.total / shots.total == pytest.approx(0.8, abs=0.04)
    assert (part.by_setting * rest.by_setting).any() == (settings == 10)


def test_gates_on_any_qubits_act_as_their_matrices():
    rng, vector, gates = np.random.default_rng(0), np.eye(32)[0].reshape([2] * 5), []
    for qubits in ([0], [4, 1], [2, 3], [3, 0, 4], [2], [1, 0], [0, 2, 1]):
        size = len(qubits)
        gates.append((np.linalg.qr(gaussian(rng, 2**size, 2**size))[0], qubits))
        acted = np.tensordot(
            gates[-1][0].reshape([2] * 2 * size), vector, (range(size, 2 * size), qubits)
        )
        vector = np.moveaxis(acted, range(size), qubits)
    for ket in (kets.ket_of_circuit(5, gates), kets.ket_of_vector(vector.ravel())):
        assert abs(np.vdot(dense.vector_of(ket), vector)) == pytest.approx(1)


@pytest.mark.parametrize(("name", "make"), [("ghz", kets.ghz_ket), ("w", kets.w_ket)])
def test_named_kets_are_the_named_states(name, make):
    vector = dense.vector_of(make(5))
    np.testing.assert_allclose(
        np.outer(vector, vector.conj()), qtpipe.named_state(name, 5), atol=1e-12
    )


def test_a_quench_follows_schroedingers_equation():
    terms = [dense.string("I" * q + x + "I" * (2 - q)) for q in range(3) for x in ("XX", "YY")]
    exact = expm(-0.4j * sum(terms) / 2)[:, 0b0101]
    assert abs(np.vdot(exact, dense.vector_of(examples.quench(4, 0.4, 4)))) > 0.999
