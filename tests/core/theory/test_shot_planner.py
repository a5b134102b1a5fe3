import numpy as np
import pytest

import qtpipe
from qtpipe import estimate, loss, simulate, theory
from qtpipe.core.theory.shot_planner import mean_error_at_one_shot, plan_shots


def test_planned_shots_reach_the_error():
    design = qtpipe.pauli_design(3)
    exact = np.mean([theory.fisher_risk(qtpipe.random_state(3, 2, s), design, 1) for s in range(8)])
    assert mean_error_at_one_shot(design, 2, "frobenius") == pytest.approx(exact, rel=0.04)
    plan, rho = plan_shots(3, 2, "pauli", 0.05, "trace", 0.95), qtpipe.random_state(3, 2, 1)
    fit = estimate(simulate(rho, design, plan["predicted"]["shots"], 100, seed=1), "rankML")
    assert loss("trace", fit.rho, rho).mean() == pytest.approx(0.05, rel=0.08)
    sure = plan["guaranteed"]
    fit = estimate(simulate(rho, design, sure["shots"], 100, seed=1), sure["estimator"])
    assert loss("trace", fit.rho, rho).max() < 0.05
    assert plan_shots(2, 1, "random20", 0.01, "frobenius", 0.95)["guaranteed"] is None
