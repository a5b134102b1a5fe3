import dense_chains as dense
import numpy as np
import pytest

import qtpipe
from qtpipe.core.chains.model import stored_sites
from qtpipe.data.readers.chains import open_chain_target

tensor = pytest.importorskip("quimb.tensor")


def test_a_chain_becomes_quimbs_operator():
    sites = stored_sites(dense.random_chain(4, 3))
    operator = qtpipe.Chain(sites, range(4), 0).to_quimb()
    np.testing.assert_allclose(operator.to_dense(), dense.matrix_of(sites), atol=1e-12)


def test_quimbs_state_is_a_target():
    state = tensor.MPS_rand_state(5, 3, dtype="complex128", seed=1)
    ket = open_chain_target(state, [*range(5)]).ket
    assert abs(np.vdot(dense.vector_of(ket), state.to_dense().ravel())) == pytest.approx(1)
