from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chisquare

from qtpipe import InputError
from qtpipe.core.numerics.paulis import pauli_expectations
from qtpipe.core.states.structured import random_product_state, random_stabiliser_state


@pytest.mark.parametrize("rank", [1, 2, 8])
@pytest.mark.parametrize("draw", [random_product_state, random_stabiliser_state])
def test_the_eigenvalues_are_equal(draw, rank):
    values = np.linalg.eigvalsh(draw(3, rank, np.random.default_rng(1)))
    assert_allclose(values[::-1], (np.arange(8) < rank) / rank, atol=1e-14)
    with pytest.raises(InputError, match="power of 2"):
        draw(3, 3 * rank, np.random.default_rng(1))


def test_a_product_state_has_no_correlations():
    rho = random_product_state(3, 2, np.random.default_rng(1))
    table = pauli_expectations(rho[None]).reshape(4, 4, 4)
    product = np.einsum("a,b,c->abc", table[:, 0, 0], table[0, :, 0], table[0, 0])
    assert_allclose(table, product, atol=1e-14)


def test_all_sixty_stabiliser_states_of_two_qubits_are_equally_likely():
    rng = np.random.default_rng(1)
    tables = pauli_expectations(np.array([random_stabiliser_state(2, 1, rng) for _ in range(900)]))
    assert np.isin(tables, (-1, 0, 1)).all()
    seen = Counter(map(tuple, tables))
    assert len(seen) == 60
    assert chisquare(list(seen.values())).pvalue > 0.001
