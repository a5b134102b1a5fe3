import numpy as np
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import estimate, loss, named_state, pauli_design, random_state, simulate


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
