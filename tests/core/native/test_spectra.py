"""The core's eigenvalues against LAPACK's. Losses rest on them, so they must be as accurate."""

import numpy as np
import pytest

from qtpipe.core.native import library
from qtpipe.core.native.spectra import _in_the_core, decompositions, spectra

pytestmark = pytest.mark.skipif(not library.core(), reason="the core is not built")


@pytest.fixture(autouse=True, params=["baseline", "avx2", "avx512"])
def level(request, monkeypatch):
    monkeypatch.setenv("QTPIPE_CORE", request.param)


def awkward_matrices(d):
    rng = np.random.default_rng(d)
    gaussian = rng.standard_normal((d, d, 2)) @ [1, 1j]
    turn, generic, k = np.linalg.qr(gaussian).Q, gaussian + gaussian.conj().T, np.arange(d)
    values = [np.ones(d), k == 0, k < d / 2, 10.0**-k, 1 + 1e-14 * k, (-1.0) ** k]
    wilkinson = np.diag(np.abs(k - d // 2)) + np.eye(d, k=1) + np.eye(d, k=-1)
    grading = 10.0 ** (-9 * np.add.outer(k, k))
    return np.array(
        [
            *(turn * x @ turn.conj().T for x in values),
            *map(np.diag, values),
            *(scale * generic for scale in (0, 1, 1e-150, 1e150, grading, grading[::-1, ::-1])),
            *(generic * (np.add.outer(k, k) % 2 == parity) for parity in (0, 1)),
            *(wilkinson, np.ones((d, d)), np.eye(d)[::-1], 1j * generic.imag, generic.real),
        ],
        complex,
    )


@pytest.mark.parametrize("d", [1, 2, 3, 4, 7, 16, 21, 32])
def test_they_are_right_to_rounding(d):
    matrices = awkward_matrices(d)
    values, vectors = np.empty(matrices.shape[:-1]), np.empty_like(matrices)
    assert _in_the_core(matrices, values, vectors)
    expected = np.linalg.eigvalsh(matrices)[:, ::-1]
    allowed = 1e-14 * np.abs(expected).max(axis=1, keepdims=True)
    assert (np.abs(values - expected) <= allowed).all()
    assert (np.abs(matrices @ vectors - vectors * values[:, None]) <= allowed[..., None]).all()
    assert np.abs(vectors.conj().mT @ vectors - np.eye(d)).max() < 1e-14
    assert np.array_equal(spectra(matrices), values)


def test_no_result_depends_on_its_neighbours():
    matrices = awkward_matrices(8)
    for matrix, *together in zip(matrices, *decompositions(matrices), strict=True):
        assert all(map(np.array_equal, decompositions(matrix), together))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("place", [(0, 0), (3, 0), (3, 2), (3, 3)])
def test_what_is_not_finite_is_left_to_lapack(bad, place):
    matrices = awkward_matrices(4)
    matrices[6][place] = bad
    assert not _in_the_core(matrices, np.empty((len(matrices), 4)), None)
