import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from qtpipe.core.solvers.mixture import most_likely_mixture


@pytest.mark.parametrize("piece", [2**15, 100])
def test_the_mixture_solver_against_cvxpy(piece, monkeypatch):
    monkeypatch.setattr("qtpipe.core.solvers.mixture.IN_CACHE", piece)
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
