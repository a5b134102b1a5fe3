"""A mode's states and their properties, against QuTiP and closed forms."""

import mode_reference as reference
import numpy as np
import pytest
import qutip

from qtpipe import InputError
from qtpipe.core.modes import properties, states
from qtpipe.core.modes.quantities import reported
from qtpipe.core.numerics.linalg import from_real, inner

N = 120


def coherent(alpha):
    return qutip.coherent(N, alpha)


def squeezed(z):
    return qutip.squeeze(N, z) * qutip.basis(N)


KETS = {
    "vacuum": qutip.basis(N),
    "Fock(3)": qutip.basis(N, 3),
    "coherent:1-0.5i": coherent(1 - 0.5j),
    "coherent:2@90": coherent(2j),
    "squeezed:0.5": squeezed(0.5),
    "squeezed:6dB@45": squeezed(0.3j * np.log(10)),
    "cat:2": coherent(2) + coherent(-2),
    "cat:1.5i, odd": coherent(1.5j) - coherent(-1.5j),
    "cat:2,1,4": sum(1j**-k * coherent(2 * 1j**k) for k in range(4)),
    "binomial:0": qutip.basis(N) + qutip.basis(N, 4),
    "binomial:-i": qutip.basis(N) + qutip.basis(N, 4) - 2**0.5 * 1j * qutip.basis(N, 2),
    "binomial:1,2,2": 3**0.5 * qutip.basis(N, 3) + qutip.basis(N, 9),
}


@pytest.mark.parametrize("name", KETS)
def test_named_kets(name):
    expected = KETS[name].unit().full().ravel()
    assert abs(np.vdot(states.on_levels(states.mode_state(name), N), expected)) == pytest.approx(1)


@pytest.mark.parametrize(
    "name",
    ["cat", "cat:0,odd", "fock:1.5", "coherent:nan", "binomial:2", "thermal:-1", "coherent:99"],
)
def test_names_of_no_state(name):
    with pytest.raises(InputError):
        states.mode_state(name)


def test_loss_and_the_fidelity_of_mixed_states():
    rho, thermal = qutip.rand_dm(6, seed=1).full(), states.mode_state("thermal:0.5")
    assert np.abs(states.after_loss(rho, 0.7) - reference.lossy(rho, 0.7)).max() < 1e-8
    expected = qutip.fidelity(qutip.Qobj(reference.padded(rho, 40)), qutip.thermal_dm(40, 0.5)) ** 2
    assert properties.fidelity(thermal, rho).value == pytest.approx(expected, abs=1e-6)


def values_of(name):
    rho = states.as_density(states.mode_state(name))
    return {key: x.tangent(rho).value for key, x in reported(len(rho), None).items()}, rho


def test_closed_forms():
    photon, _ = values_of("fock:1")
    assert photon["negativity"] == pytest.approx(4 / np.sqrt(np.e) - 2, abs=5e-4)
    assert photon["wigner_minimum"] == pytest.approx(-2 / np.pi)
    assert (photon["least_variance"], photon["parity"]) == pytest.approx((1.5, -1))
    narrow, rho = values_of("squeezed:0.4@30")
    variances = narrow["least_variance"], narrow["most_variance"]
    assert variances == pytest.approx(np.exp([-0.8, 0.8]) / 2)
    assert np.degrees(properties.narrowest_phase(rho)) == pytest.approx(30)
    assert narrow["mean_photons"] == pytest.approx(np.sinh(0.4) ** 2)
    assert values_of("coherent:1+1i")[0]["least_variance"] == pytest.approx(0.5)


@pytest.mark.parametrize("name", [*reported(2, np.eye(2) / 2)])
def test_gradients(name):
    rho = (
        0.9 * states.as_density(states.on_levels(states.mode_state("cat:1@20,odd"), 8))
        + np.eye(8) / 80
    )
    tangent = reported(8, qutip.rand_dm(8, seed=2).full())[name].tangent
    change = 1e-7 * from_real(np.random.default_rng(1).normal(size=(8, 8)))
    slope = (tangent(rho + change).value - tangent(rho - change).value) / 2
    assert inner(tangent(rho).gradient, change) == pytest.approx(slope, rel=1e-3, abs=1e-13)
