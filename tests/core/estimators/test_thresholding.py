import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import Counts, estimate
from qtpipe.core.estimators.folds import split_into_folds

DESIGN, EFFECTS = qtpipe.pauli_design(2), reference.pauli_effects(2)
RHO = qtpipe.random_state(2, 2, seed=1)


@pytest.mark.parametrize("threshold", [0, 0.02, 0.1, 0.45, 1])
def test_thresholding_is_algorithm_one(threshold):
    counts = qtpipe.simulate(qtpipe.random_state(3, 3, 1), qtpipe.pauli_design(3), 30, 10, seed=1)
    for method, start in (("TLS", "LS"), ("TGLS", "GLS")):
        expected = [reference.algorithm_one(x, threshold) for x in estimate(counts, start).rho]
        assert_allclose(estimate(counts, method, threshold=threshold).rho, expected, atol=1e-12)


@pytest.mark.parametrize(("method", "start"), [("TLS", "LS"), ("TGLS", "GLS")])
@pytest.mark.parametrize("loss", ["frobenius", "trace", "operator", "bures", "hellinger"])
def test_cross_validation_equals_a_plain_loop(method, start, loss):
    counts = qtpipe.simulate(RHO, DESIGN, 50, seed=4)
    mesh = np.linspace(0, 1, 101) * np.sqrt(4 / 50 * np.log(8))
    if loss in ("bures", "hellinger"):
        pairs = [(estimate(counts, start).rho, estimate(counts, "ML").rho)]
    else:
        pairs = [
            (
                estimate(Counts(DESIGN, counts.table - fold), start).rho,
                reference.least_squares(EFFECTS, fold / 10),
            )
            for fold in split_into_folds(counts, np.random.default_rng(7))
        ]
    scores = [
        sum(qtpipe.loss(loss, reference.algorithm_one(fit, nu), held) for fit, held in pairs)
        for nu in mesh
    ]
    assert estimate(counts, method, loss=loss, seed=7).threshold == pytest.approx(
        mesh[np.argmin(scores)]
    )
