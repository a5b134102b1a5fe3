import cvxpy as cp
import pytest
import reference
from numpy.testing import assert_allclose

from qtpipe import estimate, pauli_design, random_state, simulate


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
