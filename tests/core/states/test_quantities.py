import numpy as np
import pytest
from numpy.testing import assert_allclose

from qtpipe import named_state
from qtpipe.core.states.quantities import properties

BELL = named_state("bell")


@pytest.mark.parametrize("noise", [0, 0.3, 0.8])
def test_quantities_of_werner_states(noise):
    found = properties(named_state("bell", noise=noise)[None], (2, 2), fidelity=BELL)
    values = np.array([1 - 0.75 * noise, *[noise / 4] * 3])
    expected = {
        "fidelity": values[0],
        "purity": values @ values,
        "entropy": -sum(x * np.log2(x) for x in values if x),
        "concurrence": max(1 - 1.5 * noise, 0),
        "negativity": max(0.5 - 0.75 * noise, 0),
    }
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, abs=1e-7)


def test_fidelity_to_a_mixed_target_and_the_cut_of_the_negativity():
    found = properties(np.diag([0.9, 0.1])[None], fidelity=np.diag([0.5, 0.5]))
    assert found["fidelity"][0] == pytest.approx((0.45**0.5 + 0.05**0.5) ** 2)
    zero = np.diag([1, 0])
    states = np.array([np.kron(BELL, zero), np.kron(zero, BELL)])
    assert_allclose(properties(states, (2, 2, 2))["negativity"], [0.5, 0], atol=1e-12)
