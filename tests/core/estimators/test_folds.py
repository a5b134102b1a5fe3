import numpy as np
from numpy.testing import assert_allclose

import qtpipe
from qtpipe.core.estimators.folds import split_into_folds


def test_folds_are_drawn_without_replacement():
    counts = qtpipe.Counts(
        qtpipe.pauli_design(1), np.tile([[30, 70], [0, 7], [3, 9]], (4000, 1, 1))
    )
    folds = split_into_folds(counts, np.random.default_rng(0))
    assert np.array_equal(folds.sum(axis=0), counts.table)
    assert folds[:, 0].sum(axis=-1).T.tolist() == [[20] * 5, [2, 2, 1, 1, 1], [3, 3, 2, 2, 2]]
    assert_allclose(folds[:, :, 0, 0].var(axis=1), 20 * 0.3 * 0.7 * 80 / 99, rtol=0.1)
