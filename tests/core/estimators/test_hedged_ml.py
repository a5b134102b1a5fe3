import cvxpy as cp
import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import estimate, pauli_design, random_state, simulate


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
