"""Each formula against simulation."""

import tracemalloc

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid

import qtpipe
from qtpipe import estimate, loss, simulate, theory
from qtpipe.core.theory.covariant import least_squares_for_spectra
from qtpipe.study.stages.covariant import covariant_runs


@pytest.fixture(scope="module")
def covariant():
    """Five qubits at ranks 2 and 32."""
    runs = covariant_runs(5, [2, 32], 100_000, 20, seed=1)
    return runs, {name: values.mean(axis=0) for name, values in runs.items()}


def test_covariant_sampler_equals_measuring_in_random_bases():
    rho, rng = qtpipe.random_state(1, spectrum=[0.9, 0.1], seed=1), np.random.default_rng(0)
    ours = np.array([theory.simulate_covariant(rho, 1, seed=rng) for _ in range(3000)])
    projectors = reference.basis_effects(reference.haar_unitaries(3000, 2, 1))
    outcomes = (rng.random(3000) > reference.probabilities(projectors, rho)[:, 0]).astype(int)
    direct = 3 * projectors[np.arange(3000), outcomes] - np.eye(2)
    from scipy.stats import ks_2samp

    for observable in (rho, *reference.traceless_basis(1)):
        samples = (np.einsum("nij,ji->n", x, observable).real for x in (ours, direct))
        assert ks_2samp(*samples).pvalue > 0.001


def test_covariant_sampler_is_bounded_in_memory():
    tracemalloc.start()
    rho = theory.simulate_covariant(qtpipe.named_state("ghz", 3), 10**6, "PLS", seed=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 * 2**20
    assert_allclose(rho, qtpipe.named_state("ghz", 3), atol=0.01)


def test_block_variances():
    spectra, rng = np.array([[1, 0, 0, 0], [0.5, 0.5, 0, 0]]), np.random.default_rng(1)
    draws = np.array([least_squares_for_spectra(spectra, 10, rng)[1] for _ in range(8000)])
    e = np.sqrt(10) * (draws - np.diag(spectra[1]))
    pairs = {"A": (0, 1, 1, 0), "B": (0, 3, 3, 0), "C": (2, 3, 3, 2)}
    pairs |= {"A_diagonal": (1,) * 4, "C_diagonal": (2,) * 4}
    pairs |= {"A_covariance": (0, 0, 1, 1), "C_covariance": (2, 2, 3, 3)}
    found = {name: (e[:, i, j] * e[:, k, m]).mean().real for name, (i, j, k, m) in pairs.items()}
    assert found == pytest.approx(theory.ls_block_variances(4, 2), abs=0.05)


@pytest.mark.parametrize(
    ("name", "slack"), [("frobenius", 0.03), ("trace", 0.03), ("operator", 0.08)]
)
def test_ls_risks(covariant, name, slack):
    predicted = [theory.ls_risk(name, 32, rank, 100_000) for rank in (2, 32)]
    assert_allclose(covariant[1][f"LS_{name}"], predicted, rtol=slack)


def test_semicircle(covariant):
    values = np.sort(covariant[0]["noise_spectrum"][:, 1].ravel())
    x = np.linspace(-0.05, 0.05, 2001)
    law = np.interp(
        values, x, cumulative_trapezoid(theory.semicircle(x, 32, 100_000), x, initial=0)
    )
    assert np.abs(law - np.linspace(0, 1, len(values))).max() < 0.025


def test_pls_risks_and_bounds(covariant):
    means = covariant[1]
    for name in ("frobenius", "bures"):
        assert means[f"PLS_{name}"][0] == pytest.approx(
            theory.pls_risk(name, 32, 2, 100_000), rel=0.1
        )
    for name in ("operator", "trace"):
        assert 1 < means[f"PLS_{name}"][0] / theory.pls_lower_bound(name, 32, 2, 100_000) < 2
    assert 1 < means["PLS_frobenius"][0] / theory.minimax_risk(32, 2, 100_000) < 3


def test_pls_cutoff_and_full_rank():
    assert_allclose(
        [theory.pls_cutoff(128, 10), theory.pls_cutoff(256, 1)], [0.49189, 0.82041], atol=1e-5
    )
    assert theory.pls_risk("frobenius", 8, 8, 100) == pytest.approx(
        theory.ls_risk("frobenius", 8, 8, 100)
    )
    assert theory.pls_lower_bound("trace", 8, 8, 100) == 0
    simulated = covariant_runs(2, [4], 5000, 300, seed=1)["PLS_bures"].mean()
    assert simulated == pytest.approx(theory.pls_risk("bures", 4, 4, 5000), rel=0.07)


@pytest.mark.parametrize(("method", "name"), [("LS", "operator"), ("PLS", "trace")])
@pytest.mark.parametrize("family", ["pauli", "mub"])
def test_concentration_bounds_hold_and_invert(method, name, family):
    samples = theory.samples_needed(method, 0.3, 4, 1, 0.9, family)
    bounds = [theory.tail_bound(method, 0.3, 4, 1, n, family) for n in (samples, samples - 1)]
    assert bounds[0] <= 0.1 < bounds[1]
    design, rho = getattr(qtpipe, f"{family}_design")(2), qtpipe.random_state(2, 1, 1)
    fit = estimate(simulate(rho, design, -(-samples // design.settings), 500, seed=1), method)
    assert np.mean(loss(name, fit.rho, rho) >= 0.3) <= 0.1


def test_ls_covariance():
    design, rho = qtpipe.random_design(2, 8, seed=1), qtpipe.random_state(2, 1, 1)
    basis = reference.traceless_basis(2)
    fits = estimate(simulate(rho, design, 50, 20_000, seed=1), "LS").rho
    simulated = 400 * np.cov(np.einsum("aij,nji->an", basis, fits).real)
    predicted = theory.ls_covariance(rho, design, basis)
    assert_allclose(simulated, predicted, atol=0.03 * predicted.max())


def test_gls_information_equals_fisher_information():
    rho, effects = qtpipe.random_state(2, 2, 1), reference.pauli_effects(2)
    p = reference.probabilities(effects, rho)
    matrix, _, basis = reference.regression(effects, p)
    expected = matrix.T @ reference.reduced_precision(p, np.ones(9)) @ matrix / 9
    assert_allclose(
        theory.fisher_information(rho, qtpipe.pauli_design(2), basis), expected, atol=1e-10
    )


def test_quantum_fisher_information():
    rho, basis = qtpipe.random_state(2, 2, 1, noise=0.3), reference.traceless_basis(2)
    quantum, step = theory.quantum_fisher_information(rho, basis), np.linspace(-1, 1, 15) * 1e-4
    moved = rho + np.tensordot(step, basis, 1)
    assert loss("bures", moved, rho) == pytest.approx(step @ quantum @ step / 4, rel=0.01)
    classical = theory.fisher_information(rho, qtpipe.pauli_design(2), basis)
    assert np.linalg.eigvalsh(quantum - classical).min() > 0
    mixed = np.eye(4) / 4
    unbiased = theory.fisher_information(mixed, qtpipe.mub_design(2), basis)
    assert_allclose(5 * unbiased, theory.quantum_fisher_information(mixed, basis), atol=1e-12)


def test_ml_bures_risk():
    fit = estimate(simulate(np.eye(4) / 4, qtpipe.random_design(2, 300, seed=1), 100, 300, seed=1))
    risk = loss("bures", fit.rho, np.eye(4) / 4).mean()
    assert risk == pytest.approx(theory.ml_bures_risk(4, 30_000), rel=0.07)


def test_qubit_bures_split():
    rho = qtpipe.random_state(1, spectrum=[0.98, 0.02], seed=1)
    fits = estimate(simulate(rho, qtpipe.pauli_design(1), 1000, 50, seed=1)).rho
    assert_allclose(sum(theory.qubit_bures_split(fits, rho)), loss("bures", fits, rho), rtol=0.003)


@pytest.mark.parametrize(("first", "second"), [("GLS", "uML"), ("posGLS", "ML")])
def test_asymptotic_equivalence(first, second):
    rho, ratios = qtpipe.random_state(2, 2, 1), []
    for shots in (100, 10_000, 1_000_000):
        counts = simulate(rho, qtpipe.pauli_design(2), shots, 30, seed=1)
        a, b = (estimate(counts, method, tolerance=1e-6).rho for method in (first, second))
        ratios.append(loss("frobenius", a, b).mean() / loss("frobenius", b, rho).mean())
    assert ratios[2] < ratios[1] / 20 < ratios[0] / 400


def test_pos_ls_equals_pls_on_a_2_design_only():
    def difference(design):
        counts = simulate(qtpipe.random_state(3, 1, 1), design, 50, 5, seed=1)
        return np.abs(
            estimate(counts, "posLS", tolerance=1e-8).rho - estimate(counts, "PLS").rho
        ).max()

    assert difference(qtpipe.mub_design(3)) < 1e-7
    assert difference(qtpipe.pauli_design(3)) > 1e-3
