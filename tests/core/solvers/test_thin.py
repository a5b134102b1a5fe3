import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe.core.designs.families import named_design
from qtpipe.core.solvers.gap import proven_gap

pytestmark = pytest.mark.filterwarnings("ignore:the design does not measure")


@pytest.mark.parametrize(
    ("gap", "known", "expected"), [(0.05, 0.05, 0.0505), (0.05, 0.01, 0.1), (0.5, 0.01, 0.8)]
)
def test_a_proven_gap_is_the_first_bound_that_holds(gap, known, expected):
    vectors = reference.haar_unitaries(1, 300, 1)
    slack = (vectors * np.linspace(-gap, 1e5, 300)) @ vectors.conj().T
    assert proven_gap(slack, known, 0.1) == pytest.approx(expected)


def test_a_start_that_is_too_thin_and_a_shallow_search_still_reach_the_optimum(monkeypatch):
    rho = qtpipe.named_state("ghz", 7, noise=0.1)
    counts = qtpipe.simulate(rho, named_design("pauli60", 7, 1), 150, seed=1)
    wide = qtpipe.estimate(counts, tolerance=1e-4)
    monkeypatch.setattr("qtpipe.core.estimators.pilot._WIDE_START_BELOW", 0)
    monkeypatch.setattr("qtpipe.core.solvers.columns.likely_width", lambda _: 1)
    monkeypatch.setattr("qtpipe.core.solvers.thin._FIRST_DEPTH", 1)
    thin = qtpipe.estimate(counts, tolerance=1e-4, max_iterations=2000)
    assert thin.converged
    assert_allclose(thin.rho, wide.rho, atol=1e-4)


def test_a_small_fit_adds_no_coherence_that_was_not_measured():
    design = qtpipe.pauli_design(7, ["Z" * 7])
    counts = qtpipe.simulate(qtpipe.named_state("ghz", 7, noise=0.5), design, 500, seed=1)
    assert_allclose(qtpipe.estimate(counts).rho, np.diag(counts.frequencies[0]), atol=1e-5)
