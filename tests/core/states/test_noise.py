import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe.core.states.noise import with_noise

X, Y, Z, ONE = (reference.PAULIS[name] for name in "XYZI")


@pytest.mark.parametrize(
    ("name", "kraus"),
    [
        ("depolarising", [np.sqrt(0.85) * ONE, *(np.sqrt(0.05) * p for p in (X, Y, Z))]),
        ("dephasing", [np.sqrt(0.9) * ONE, np.sqrt(0.1) * Z]),
        ("damping", [np.diag([1, np.sqrt(0.8)]), np.array([[0, np.sqrt(0.2)], [0, 0]])]),
    ],
)
def test_noise_against_kraus_operators(name, kraus):
    rho = qtpipe.random_state(3, 2, 1)
    operators = [reference.kron([a, b, c]) for a in kraus for b in kraus for c in kraus]
    assert_allclose(
        with_noise(rho, {name: 0.2}), sum(k @ rho @ k.conj().T for k in operators), atol=1e-14
    )
