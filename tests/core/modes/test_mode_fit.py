"""Binning and maximum likelihood, against fits that share none of their code."""

from dataclasses import replace

import cvxpy as cp
import mode_reference as reference
import numpy as np
import pytest
import qutip
from hypothesis import given, settings
from hypothesis import strategies as st

from qtpipe.core.modes import simulate, states
from qtpipe.core.modes.binning import homodyne_from
from qtpipe.core.modes.fit import fit_mode
from qtpipe.core.modes.measurements import Parity
from qtpipe.core.solvers.solution import Stopping

RHO = states.after_loss(states.as_density(states.mode_state("cat:1@30,odd")), 0.9)


@pytest.mark.parametrize("phases", [np.arange(7) * np.pi / 7, np.linspace(0, 9, 700)], ids=len)
def test_the_binned_fit_is_that_of_the_samples_themselves(phases):
    data = reference.homodyne(RHO, phases, 7000 // len(phases), np.random.default_rng(1))
    kets, rho = reference.quadrature_kets(data["quadrature"], data["phase"], 7), np.eye(7) / 7

    def chances(state):
        return np.vecdot(kets, kets @ state.T).real

    for _ in range(300):
        pull = (kets.T / chances(rho)) @ kets.conj()
        rho = pull @ rho @ pull
        rho /= np.trace(rho)
    fit = fit_mode(homodyne_from(data["phase"], data["quadrature"], None, 1, 0), 7, Stopping())
    assert fit.converged and np.abs(fit.rho - rho).max() < 0.003
    assert np.log(chances(rho) / chances(fit.rho)).sum() < 0.3


@pytest.mark.parametrize("free", [(), ("contrast",), ("offset",), ("contrast", "offset")], ids=str)
def test_parities_against_cvxpy(free):
    axis = np.linspace(-2, 2, 7)
    data = reference.parity_counts(RHO, axis, 400, np.random.default_rng(1), 0.8, 0.05)
    points, table = data["re"] + 1j * data["im"], np.transpose([data["even"], data["odd"]])
    shifts = [qutip.displace(60, alpha).full()[:5] for alpha in points]
    operators = np.array([x * (-1) ** np.arange(60) @ x.conj().T for x in shifts])
    scaled, offset = cp.Variable((5, 5), hermitian=True), cp.Variable()
    means = cp.real(operators.conj().reshape(49, 25) @ cp.vec(scaled, order="C")) + offset
    given = {"contrast": cp.real(cp.trace(scaled)) == 0.8, "offset": offset == 0.05}
    likelihood = table[:, 0] @ cp.log((1 + means) / 2) + table[:, 1] @ cp.log((1 - means) / 2)
    rules = [scaled >> 0, *(x for name, x in given.items() if name not in free)]
    best = 400 * cp.Problem(cp.Maximize(likelihood / 400), rules).solve("CLARABEL")
    measured = Parity(table=table.astype(float), points=points, contrast=0.8, offset=0.05)
    fit = fit_mode(replace(measured, uncertain=dict.fromkeys(free, np.inf)), 5, Stopping())
    chances = fit.measured.map(5).apply(fit.rho)
    assert (table * np.log(chances)).sum() == pytest.approx(best, abs=0.02) and fit.gap <= 0.01
    assert fit.measured.contrast == pytest.approx(np.trace(scaled.value).real, abs=0.003)


def test_values_have_the_normal_likelihood():
    points, rng = simulate.square_grid(2, 9), np.random.default_rng(1)
    errors = rng.uniform(0.01, 0.05, 81)
    values = rng.normal([reference.parity(RHO, x) for x in points], errors)
    fit = fit_mode(Parity.of_values(points, values, errors, 1, 0), 6, Stopping())
    residuals = (values - [reference.parity(fit.rho, x) for x in points]) / errors
    assert fit.deviance == pytest.approx(residuals @ residuals, rel=0.01)


@settings(max_examples=20)
@given(st.floats(1e-3, 0.3), st.floats(-1, 1), st.floats(1e-4, 1e3))
def test_a_digitisers_steps_leave_no_ripple(step, zero, unit):
    """Each bin gets equally many steps, and its edges lie midway between them."""
    values = unit * (zero + step * np.arange(-int(3 / step), int(3 / step)))
    found = homodyne_from(None, np.repeat(values, 4), None, 1 / unit, 0)
    assert np.ptp(found.table[0, 1:-1]) == 0
    assert (found.edges - values[0]) / (unit * step) % 1 == pytest.approx(0.5, abs=1e-3)


def test_the_simulators_have_the_moments_of_a_coherent_state():
    rho, rng = states.as_density(states.coherent(1 - 0.5j)), np.random.default_rng(1)
    x = simulate.homodyne_samples(rho, np.array([np.pi / 2]), 40_000, rng)["quadrature"]
    assert (x.mean(), x.var()) == pytest.approx((-(0.5**0.5), 0.5), abs=0.012)
    re, im = simulate.heterodyne_samples(rho, 40_000, 2, rng).values()
    assert (re.mean(), im.mean(), re.var()) == pytest.approx((1, -0.5, 1.5), abs=0.03)
