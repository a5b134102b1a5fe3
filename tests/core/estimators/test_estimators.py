import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import Counts, InputError, TomographyWarning, estimate
from qtpipe.core.estimators import gls
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.solvers.solution import Stopping

DESIGN, EFFECTS = qtpipe.pauli_design(2), reference.pauli_effects(2)
RHO = qtpipe.random_state(2, 2, seed=1)
UNEQUAL = np.arange(1, 10) * 40


@pytest.mark.parametrize("method", ESTIMATORS)
def test_contract(method):
    table = qtpipe.simulate(RHO, DESIGN, UNEQUAL, runs=6, seed=1).table.reshape(2, 3, 9, 4)
    options = {"threshold": 0.05} if ESTIMATORS[method].thresholds else {"tolerance": 1e-6}
    fit = estimate(Counts(DESIGN, table), method.lower(), **options)
    assert (fit.method, fit.rho.shape, fit.gap.shape) == (method, (2, 3, 4, 4), (2, 3))
    assert fit.converged.all()
    assert np.isnan(fit.gap).all() if method in ("rankML", "cvML") else (fit.gap <= 1e-6).all()
    assert np.array_equal(fit.rho, fit.rho.conj().swapaxes(-1, -2))
    assert_allclose(np.trace(fit.rho, axis1=-1, axis2=-2), 1)
    assert (np.linalg.eigvalsh(fit.rho).min() > -1e-12) == ESTIMATORS[method].physical
    alone = estimate(Counts(DESIGN, table[1, 2]), method, **options)
    # cvML deals other folds to a data set that stands alone.
    assert_allclose(alone.rho, fit.rho[1, 2], atol=0.02 if method == "cvML" else 1e-5)


@pytest.mark.parametrize("method", ESTIMATORS)
@pytest.mark.parametrize(
    "design",
    [
        DESIGN,
        qtpipe.random_design(2, 9, seed=1),
        qtpipe.pauli_design(2, readout=[[0.95, 0.1], [0.05, 0.9]]),
        qtpipe.projector_design(reference.haar_unitaries(30, 4, 1)[:, 0], np.arange(1, 31)),
    ],
    ids=repr,
)
def test_many_shots_recover_the_state(method, design):
    fit = estimate(qtpipe.simulate(RHO, design, 10**10, seed=1), method)
    assert_allclose(fit.rho, RHO, atol=2e-4)


def test_one_qubit_closed_forms():
    inside = Counts(qtpipe.pauli_design(1), [[70, 30], [40, 60], [55, 45]])
    for method in ("LS", "GLS", "uML", "PLS", "posLS", "posGLS", "ML"):
        rho = estimate(inside, method, tolerance=1e-9).rho
        assert_allclose(rho, [[0.55, 0.2 + 0.1j], [0.2 - 0.1j, 0.45]], atol=1e-5)
    outside = Counts(qtpipe.pauli_design(1), [[100, 0], [50, 50], [100, 0]])
    half = np.sqrt(0.5) / 2
    expected = [[0.5 + half, half], [half, 0.5 - half]]
    assert_allclose(estimate(outside, "ML", tolerance=1e-9).rho, expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_gls_equals_the_papers_reduced_form(seed):
    counts = qtpipe.simulate(RHO, DESIGN, UNEQUAL, seed=seed)
    pls = reference.algorithm_one(reference.least_squares(EFFECTS, counts.frequencies), 0)
    precision = reference.reduced_precision(reference.probabilities(EFFECTS, pls), UNEQUAL)
    matrix, data, basis = reference.regression(EFFECTS, counts.frequencies)
    solution = np.linalg.solve(matrix.T @ precision @ matrix, matrix.T @ precision @ data)
    expected = np.eye(4) / 4 + np.tensordot(solution, basis, 1)
    assert_allclose(estimate(counts, "GLS").rho, expected, atol=1e-8)


@pytest.mark.parametrize("shots", [5, 10**4, 10**12])
@pytest.mark.parametrize("rank", [1, 16])
def test_single_precision_keeps_rough_gls_well_within_its_noise(rank, shots):
    design, rho = qtpipe.random_design(4, 40, seed=1), qtpipe.random_state(4, rank, seed=1)
    counts = qtpipe.simulate(rho, design, shots, runs=2, seed=1)
    assert design.map.rough is not design.map
    exact = estimate(counts, "GLS").rho
    assert np.abs(gls.roughly(counts, Stopping()) - exact).max() < 0.01 * np.abs(exact - rho).max()


def test_gls_converges_without_a_direct_inverse():
    design = qtpipe.basis_design(reference.haar_unitaries(70, 33, 1))
    counts = qtpipe.simulate(np.diag([0.5, 0.5] + [0] * 31), design, 1000, seed=1)
    assert not design.inversion.is_direct
    assert estimate(counts, "GLS").gap < 1e-8


def test_uml_keeps_unobserved_outcomes_possible():
    design = qtpipe.pauli_design(3)
    counts = qtpipe.simulate(qtpipe.random_state(3, 1, 1), design, 20, runs=20, seed=1)
    assert design.map.apply(estimate(counts, "LS").rho).min() < -0.01
    assert design.map.apply(estimate(counts, "uML").rho).min() > -1e-14


@pytest.mark.parametrize("method", ["ML", "uML"])
@pytest.mark.parametrize("steps", [1, 5, 10])
def test_an_early_stop_is_flagged_and_its_gap_is_a_true_bound(method, steps):
    counts = qtpipe.simulate(qtpipe.random_state(2, 1, 1), DESIGN, 300, seed=2)
    best = estimate(counts, method, tolerance=1e-8).rho
    with pytest.warns(TomographyWarning, match=f"1 of 1 {method} fits did not converge"):
        fit = estimate(counts, method, tolerance=1e-12, max_iterations=steps)
    values = [reference.log_likelihood(EFFECTS, counts.table, rho) for rho in (best, fit.rho)]
    assert not fit.converged
    assert 0 < values[0] - values[1] <= fit.gap


def test_incomplete_designs():
    counts = qtpipe.simulate(
        qtpipe.named_state("bell"), qtpipe.pauli_design(2, ["XX", "ZZ"]), 100, seed=1
    )
    for method in ("LS", "GLS", "uML", "PLS", "TLS", "TGLS", "posGLS"):
        with pytest.raises(InputError, match=r"7 of the 9 Pauli settings \(XY, XZ"):
            estimate(counts, method)
    for method in ("ML", "posLS"):
        with pytest.warns(TomographyWarning, match="does not measure"):
            assert estimate(counts, method).rho[0, 3].real > 0.45


def test_settings_without_shots_are_left_out_for_each_data_set():
    design = qtpipe.random_design(1, 5, seed=1)
    table = qtpipe.simulate(qtpipe.random_state(1, 2, 1), design, 100, 3, seed=1).table
    table[1, 0] = 0
    fit = estimate(Counts(design, table), "LS")
    effects = reference.basis_effects(design.arrays()["bases"])
    assert_allclose(
        fit.rho[1], reference.least_squares(effects[1:], table[1, 1:] / 100), atol=1e-12
    )
    assert_allclose(fit.rho[2], reference.least_squares(effects, table[2] / 100), atol=1e-12)


def test_projector_ml_maximises_the_poisson_likelihood():
    import cvxpy as cp

    kets, times = reference.haar_unitaries(20, 3, 1)[:, 0], np.linspace(1, 3, 20)
    design = qtpipe.projector_design(kets, times)
    counts = qtpipe.simulate(np.diag([0.9, 0.1, 0]), design, 500, seed=1)
    scaled = cp.Variable((3, 3), hermitian=True)
    means = cp.hstack(
        [t * cp.real(k.conj() @ scaled @ k) for k, t in zip(kets, times, strict=True)]
    )
    cp.Problem(
        cp.Maximize(counts.table[0] / 500 @ cp.log(means) - cp.sum(means)), [scaled >> 0]
    ).solve("CLARABEL")
    expected = scaled.value / np.trace(scaled.value)
    assert_allclose(estimate(counts, "ML", tolerance=1e-6).rho, expected, atol=2e-4)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([[2, 2]] * 3, {"method": "TLS"}, "at least 5 shots"),
        ([[20.5, 2]] * 3, {"method": "TGLS"}, "needs whole counts"),
        ([[2, 2]] * 3, {"method": "MLE"}, "did you mean 'ML'"),
        ([[2, 2]] * 3, {"threshold": 0.1}, "applies to TLS and TGLS"),
        ([[2, 2]] * 3, {"method": "LS", "backend": "cvxpy"}, "serves uML"),
        ([[2, 2]] * 3, {"tolerance": 0}, "positive"),
    ],
)
def test_bad_requests_are_named(table, options, message):
    with pytest.raises(InputError, match=message):
        estimate(Counts(qtpipe.pauli_design(1), table), **options)


# Frobenius risks x 1000 at four qubits and 1,000 shots, from a separate implementation.
REFERENCE_RISKS = {
    1: [7.35, 3.39, 1.76, 1.14, 0.55, 0.507, 0.394],
    4: [7.41, 6.48, 4.17, 3.18, 2.72, 2.68, 2.07],
    16: [7.81, 7.80, 7.81, 7.81, 7.80, 7.83, 7.72],
}


@pytest.mark.parametrize("rank", REFERENCE_RISKS)
def test_risks_agree_with_a_separate_implementation(rank):
    design, rho = qtpipe.pauli_design(4), qtpipe.random_state(4, rank, seed=rank)
    counts = qtpipe.simulate(rho, design, 1000, runs=100, seed=1)
    methods = ("LS", "GLS", "PLS", "posLS", "posGLS", "ML")
    risks = [qtpipe.loss("frobenius", estimate(counts, m).rho, rho).mean() for m in methods]
    risks.append(qtpipe.theory.fisher_risk(rho, design, 1000))
    assert_allclose(1000 * np.array(risks), REFERENCE_RISKS[rank], rtol=0.15)
