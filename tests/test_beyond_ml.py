"""cvML, hedgedML and maxentML."""

import cvxpy as cp
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import estimate, loss, named_state, pauli_design, random_state, simulate
from qtpipe.solvers.mixture import most_likely_mixture


@pytest.mark.parametrize(
    ("rho", "most"),
    [
        (named_state("ghz", 4, noise=0.1), 0.55),
        (random_state(4, 8, 1), 0.8),
        (random_state(4, 5, 1), 0.85),
        (random_state(4, None, 1, spectrum=2.0 ** -np.arange(1, 17) / (1 - 2.0**-16)), 1.0),
    ],
)
def test_cvml_beats_ml(rho, most):
    counts = simulate(rho, pauli_design(4), 1000, 20, seed=1)
    ml = estimate(counts).rho
    for name, limit in (("frobenius", most), ("trace", 1.03), ("bures", 1.1)):
        ours = estimate(counts, "cvML", loss=name).rho
        assert loss(name, ours, rho).mean() < limit * loss(name, ml, rho).mean()


@pytest.mark.parametrize(
    ("rho", "shots"),
    [
        (named_state("0", noise=0.03), 1000),
        (named_state("bell"), 1000),
        (named_state("ghz", 3), 10),
        (named_state("0+0"), 100),
    ],
)
def test_cvml_keeps_up_with_ml_where_outcomes_are_rare(rho, shots):
    counts = simulate(rho, pauli_design(len(rho).bit_length() - 1), shots, 200, seed=1)
    ml = estimate(counts).rho
    for name in ("frobenius", "bures"):
        ours = estimate(counts, "cvML", loss=name, seed=1).rho
        assert loss(name, ours, rho).mean() < 1.05 * loss(name, ml, rho).mean()


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_cvml_is_near_the_fisher_prediction(rank):
    design, rho = pauli_design(4), random_state(4, rank, seed=rank)
    fit = estimate(simulate(rho, design, 1000, runs=150, seed=1), "cvML")
    predicted = qtpipe.theory.fisher_risk(rho, design, 1000)
    assert loss("frobenius", fit.rho, rho).mean() == pytest.approx(predicted, rel=0.1)


def test_cvml_is_consistent_where_its_spectra_are_few():
    rho = random_state(4, None, 1, spectrum=np.arange(1, 12) / 66)
    assert_allclose(
        estimate(simulate(rho, pauli_design(4), 10**10, seed=1), "cvML").rho, rho, atol=1e-5
    )


def test_cvml_is_seeded_and_declines_with_a_reason():
    counts = simulate(named_state("bell", noise=0.2), pauli_design(2), 50, seed=1)
    one, again, other = (estimate(counts, "cvML", seed=seed).rho for seed in (1, 1, 2))
    assert np.array_equal(one, again)
    assert not np.array_equal(one, other)
    few = np.ones_like(counts.table)
    for table, reason in ((counts.table + 0.5, "whole counts"), (few, "5 shots")):
        with pytest.raises(qtpipe.Declined, match=reason):
            estimate(qtpipe.Counts(counts.design, table), "cvML")


def test_the_mixture_solver_against_cvxpy():
    rng = np.random.default_rng(1)
    components = rng.dirichlet(np.full(60, 0.5), (5, 7))
    counts = np.array([rng.multinomial(3000, x[:3].mean(axis=0)) for x in components], float)
    found = most_likely_mixture(components, counts, np.full((5, 7), 1 / 7))
    for ours, matrix, row in zip(found, components, counts, strict=True):
        weights = cp.Variable(7, nonneg=True)
        cp.Problem(
            cp.Maximize(row / 3000 @ cp.log(weights @ matrix)), [cp.sum(weights) == 1]
        ).solve("CLARABEL")
        assert_allclose(ours, weights.value, atol=1e-3)


@pytest.mark.parametrize("beta", [0.1, 0.5, 3])
def test_hedged_ml_against_cvxpy_and_its_gap_is_a_bound(beta):
    counts, effects = (
        simulate(random_state(2, 1, 1), pauli_design(2), 80, seed=1),
        reference.pauli_effects(2),
    )
    rho = cp.Variable((4, 4), hermitian=True)
    p = cp.real(effects.conj().reshape(36, 16) @ cp.vec(rho, order="C"))
    goal = counts.table.ravel() @ cp.log(p) + beta * cp.log_det(rho)
    cp.Problem(cp.Maximize(goal / 720), [cp.real(cp.trace(rho)) == 1]).solve("CLARABEL")
    for backend in ("native", "cvxpy"):
        assert_allclose(
            estimate(counts, "hedgedML", beta=beta, backend=backend).rho, rho.value, atol=2e-4
        )

    def value(state):
        return (
            reference.log_likelihood(effects, counts.table, state)
            + beta * np.linalg.slogdet(state)[1]
        )

    early = estimate(counts, "hedgedML", beta=beta, tolerance=5)
    assert value(rho.value) - value(early.rho) <= early.gap


@pytest.mark.filterwarnings("ignore:the design does not measure")
def test_hedging_one_basis_is_adding_beta_to_each_count():
    counts = qtpipe.Counts(pauli_design(1, ["Z"]), [[9, 0]])
    assert_allclose(
        estimate(counts, "hedgedML", tolerance=1e-9).rho, np.diag([0.95, 0.05]), atol=1e-6
    )


@pytest.mark.filterwarnings("ignore:the design does not measure")
@pytest.mark.parametrize("noise", [0.02, 0.4])
def test_maxent_ml_against_cvxpy(noise):
    design = pauli_design(2, ["XX", "XZ", "ZZ", "YZ"])
    counts = simulate(random_state(2, 2, 1, noise=noise), design, 2000, seed=1)
    fit, ml = estimate(counts, "maxentML"), estimate(counts, tolerance=1e-8).rho
    effects = reference.pauli_effects(2)[[0, 2, 8, 5]].conj().reshape(16, 16)
    rho = cp.Variable((4, 4), hermitian=True)
    same = cp.abs(cp.real(effects @ cp.vec(rho, order="C")) - design.map.apply(ml).ravel()) <= 1e-7
    cp.Problem(cp.Maximize(cp.von_neumann_entr(rho)), [same, rho >> 0]).solve("CLARABEL")
    assert fit.gap <= 0.01
    assert_allclose(fit.rho, rho.value, atol=1e-3)
