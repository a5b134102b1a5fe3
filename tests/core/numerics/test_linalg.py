import numpy as np
import pytest
from numpy.testing import assert_allclose

from qtpipe.core.numerics import linalg


@pytest.mark.parametrize(("rank", "rest"), [(1, 0), (7, 0), (16, 0), (17, 0), (3, 1e-11)])
def test_the_short_cut_for_a_low_rank_is_exact_or_is_not_taken(rank, rest, monkeypatch):
    monkeypatch.setattr(linalg, "_SUPPORT_WIDTH", 16)
    rng = np.random.default_rng(rank)
    vectors = np.linalg.qr(rng.standard_normal((128, 256)).view(complex))[0]
    values = np.r_[np.geomspace(1, 1e-9, rank) * (-1) ** np.arange(rank), np.full(128 - rank, rest)]
    matrix = (vectors * values) @ vectors.conj().T
    assert bool(linalg._small_support(matrix)) == (rank <= 16 and not rest)
    assert_allclose(linalg.spectrum(matrix[None]), [np.sort(values)[::-1]], atol=1e-13)
    found, basis = linalg.decompose(matrix)
    assert_allclose(found, np.sort(values)[::-1], atol=1e-13)
    assert_allclose(basis.conj().T @ basis, np.eye(128), atol=1e-13)
    assert_allclose((basis * found) @ basis.conj().T, matrix, atol=1e-13)
