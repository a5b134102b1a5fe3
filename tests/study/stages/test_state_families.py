import numpy as np
import pytest
import reference

from qtpipe.study.stages.state_families import draw_family

X, Y, Z, ONE = (reference.PAULIS[name] for name in "XYZI")
RNG = np.random.default_rng


def test_the_cluster_state_has_its_stabilisers():
    rho = draw_family({"kind": "cluster"}, 3, RNG(1))
    for factors in ([X, Z, ONE], [Z, X, Z], [ONE, Z, X]):
        assert np.vdot(reference.kron(factors), rho).real == pytest.approx(1)


@pytest.mark.parametrize(("kind", "purity"), [("hilbert_schmidt", 8 / 17), ("bures", 81 / 144)])
def test_ensembles_have_their_known_mean_purity(kind, purity):
    """2d / (d^2 + 1), and (5 d^2 + 1) / (2d (d^2 + 2))."""
    rng = RNG(1)
    states = [draw_family({"kind": kind}, 2, rng) for _ in range(2000)]
    assert np.mean([np.vdot(x, x).real for x in states]) == pytest.approx(purity, abs=0.008)
