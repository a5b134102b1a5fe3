"""Our solvers against CVXPY."""

import warnings

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import named_state, pauli_design, random_state, simulate

TWO, PURE = pauli_design(2), random_state(2, 1, 1)
QUTRIT = qtpipe.basis_design(reference.haar_unitaries(6, 3, 1))
CASES = {
    "pure": simulate(PURE, TWO, 200, seed=1),
    "full rank": simulate(random_state(2, 4, 1), TWO, 200, seed=1),
    "GHZ with empty outcomes": simulate(named_state("ghz", 3), pauli_design(3), 100, seed=1),
    "noiseless": qtpipe.Counts(TWO, 1000 * np.maximum(TWO.map.apply(PURE), 0)),
    "1 shot": simulate(PURE, TWO, 1, seed=1),
    "10^9 shots": simulate(random_state(2, 2, 1), TWO, 10**9, seed=1),
    "unequal shots": simulate(PURE, TWO, 3 ** np.arange(1, 10), seed=1),
    "one qubit": simulate(random_state(1, 1, 1), pauli_design(1), 50, seed=1),
    "qutrit": simulate(np.diag([0.8, 0.2, 0]), QUTRIT, 100, seed=1),
}


def objective(method, counts, rho):
    p, shots = counts.design.map.apply(rho), counts.shots[:, None]
    if method in ("ML", "uML"):
        seen = counts.table > 0
        return -counts.table[seen] @ np.log(p[seen] / counts.frequencies[seen])
    pilot = np.maximum(counts.design.map.apply(qtpipe.estimate(counts, "PLS").rho), 0.1 / shots)
    weights = shots / pilot if method == "posGLS" else shots.mean() * p.shape[1]
    return (weights * (p - counts.frequencies) ** 2).sum() / 2


@pytest.mark.parametrize("method", ["uML", "posLS", "posGLS", "ML"])
@pytest.mark.parametrize("case", CASES)
def test_backends_agree(case, method):
    counts, huge = CASES[case], case == "10^9 shots"
    ours = qtpipe.estimate(counts, method, tolerance=0.01 if huge else 1e-5)
    with warnings.catch_warnings(action="ignore", category=qtpipe.TomographyWarning):
        theirs = qtpipe.estimate(counts, method, backend="cvxpy")
    assert ours.converged
    # A gap of 0.01 in 10^10 counts is finer than an interior-point solver resolves.
    assert theirs.converged or huge
    lead = objective(method, counts, theirs.rho) - objective(method, counts, ours.rho)
    rounding = 1e-14 * counts.table.sum() + 1e-9
    assert -ours.gap - rounding <= lead <= theirs.gap + rounding
    # One shot per setting leaves the likelihood flat along the outcomes that were not seen.
    compared = counts.table > 0 if case == "1 shot" else ...
    fitted = [counts.design.map.apply(fit.rho)[compared] for fit in (ours, theirs)]
    assert_allclose(*fitted, atol=5e-5 if huge else 2e-3 if case == "1 shot" else 3e-4)
