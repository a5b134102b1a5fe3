import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_last_bits_of_a_state_do_not_change_its_counts(qubits):
    design, d = qtpipe.pauli_design(qubits), 2**qubits
    exact = qtpipe.simulate(np.eye(d) / d, design, 1000, runs=5, seed=1)
    for seed in range(5):
        rotated = qtpipe.random_state(qubits, d, seed)
        assert (qtpipe.simulate(rotated, design, 1000, runs=5, seed=1).table == exact.table).all()


def test_simulation_has_the_shots_and_means_asked_for():
    rho, shots = qtpipe.random_state(2, 2, 1), np.arange(1, 10) * 10
    counts = qtpipe.simulate(rho, qtpipe.pauli_design(2), shots, runs=4000, seed=1)
    assert (counts.table.sum(axis=-1) == shots).all()
    expected = reference.probabilities(reference.pauli_effects(2), rho)
    assert_allclose(counts.frequencies.mean(axis=0), expected, atol=0.01)
