import numpy as np
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import Counts, estimate


@pytest.mark.filterwarnings("ignore:the design does not measure")
def test_rank_ml_with_projectors_that_do_not_span_the_space():
    counts = Counts(qtpipe.projector_design(np.eye(4)[:3]), [[600, 300, 100]])
    assert_allclose(estimate(counts, "rankML").rho.diagonal(), [0.6, 0.3, 0.1, 0], atol=0.01)


@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_rank_ml_reaches_the_fisher_prediction(rank):
    design, rho = qtpipe.pauli_design(4), qtpipe.random_state(4, rank, seed=rank)
    fit = estimate(qtpipe.simulate(rho, design, 1000, runs=150, seed=1), "rankML")
    risk = qtpipe.loss("frobenius", fit.rho, rho).mean()
    assert risk == pytest.approx(qtpipe.theory.fisher_risk(rho, design, 1000), rel=0.1)
    assert np.mean(np.linalg.matrix_rank(fit.rho, tol=1e-9) == rank) > 0.95


@pytest.mark.parametrize(("rank", "shots"), [(8, 100), (16, 100), (16, 1)])
def test_rank_ml_keeps_ml_when_the_spectrum_runs_on_below_the_noise(rank, shots):
    rho = qtpipe.random_state(4, rank, seed=rank)
    counts = qtpipe.simulate(rho, qtpipe.pauli_design(4), shots, runs=20, seed=1)
    ours, ml = (qtpipe.loss("frobenius", estimate(counts, m).rho, rho) for m in ("rankML", "ML"))
    assert ours.mean() < 1.1 * ml.mean()
