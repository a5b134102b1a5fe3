import numpy as np
import pytest
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError, loss, named_state, random_state
from qtpipe.core.states.checks import as_state


def test_random_state_has_the_spectrum_asked_for():
    assert_allclose(np.linalg.eigvalsh(random_state(2, 3, 1)), [0, 1 / 3, 1 / 3, 1 / 3], atol=1e-14)
    noisy = random_state(2, spectrum=[0.7, 0.3], noise=0.2, seed=1)
    assert_allclose(np.linalg.eigvalsh(noisy), [0.05, 0.05, 0.29, 0.61])
    assert np.array_equal(random_state(3, 2, 5), random_state(3, 2, 5))


def test_random_pure_states_have_the_haar_moments():
    rng = np.random.default_rng(0)
    entries = np.array([random_state(2, 1, rng)[0, 0].real for _ in range(3000)])
    assert_allclose([entries.mean(), (entries**2).mean()], [1 / 4, 2 / 20], rtol=0.06)


@pytest.mark.parametrize(
    ("name", "qubits", "ket"),
    [
        ("GHZ", 3, [1, 0, 0, 0, 0, 0, 0, 1]),
        ("w", 3, [0, 1, 1, 0, 1, 0, 0, 0]),
        ("psi-", None, [0, 1, -1, 0]),
        ("1i", None, [0, 0, 1, 1j]),
        ("-0", 2, [1, 0, -1, 0]),
    ],
)
def test_named_states(name, qubits, ket):
    assert_allclose(named_state(name, qubits), np.outer(ket, np.conj(ket)) / np.vdot(ket, ket))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: random_state(2, 5), "rank must be a whole number from 1 to 4"),
        (lambda: random_state(30), "qubits must be"),
        (lambda: random_state(1, spectrum=[0.5, 0.4]), "sum to 1"),
        (lambda: named_state("bell", 3), "has 2 qubits"),
        (lambda: as_state([[1, 1], [0, 0]]), "not Hermitian"),
        (lambda: as_state(np.eye(2)), "trace 2"),
        (lambda: as_state(np.diag([1.2, -0.2])), "not positive"),
        (lambda: qtpipe.simulate(np.eye(2) / 2, qtpipe.pauli_design(2), 5), "dimension 2"),
        (lambda: loss("frobenius", np.eye(2), np.eye(4)), r"\(2, 2\) and \(4, 4\)"),
        (lambda: loss("buris", np.eye(2), np.eye(2)), "did you mean 'bures'"),
    ],
)
def test_bad_states_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
