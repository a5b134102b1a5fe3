"""The core's sweeps along a chain, against NumPy's."""

import numpy as np
import pytest

from qtpipe.core.chains.products import in_numpy
from qtpipe.core.native import products
from qtpipe.core.native.library import core

pytestmark = pytest.mark.skipif(core() is None, reason="the compiled core is not built")


def problem(steps, size, rows, is_mixed):
    rng = np.random.default_rng(size)
    table = rng.random((steps, 4 if is_mixed else 7, size, size))
    mixing = rng.random((steps, 7, 4)) if is_mixed else None
    return rng.integers(7, size=(steps, rows)), mixing, table, rng.random(rows)


@pytest.mark.parametrize("level", ["baseline", "avx2", "avx512"])
@pytest.mark.parametrize("is_mixed", [False, True])
@pytest.mark.parametrize(
    ("steps", "size", "rows"), [(1, 1, 1), (8, 4, 2100), (17, 9, 50), (9, 16, 1025), (3, 25, 33)]
)
def test_it_agrees_with_numpy(monkeypatch, level, is_mixed, steps, size, rows):
    monkeypatch.setenv("QTPIPE_CORE", level)
    codes, mixing, table, weights = problem(steps, size, rows, is_mixed)
    compiled = products.CompiledProducts(core(), codes, mixing)
    by_row = weights, compiled(table, None, None)[0] + weights if size % 2 else None
    found, expected = compiled(table, *by_row), in_numpy(codes, mixing, table, *by_row)
    for own, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(own, other, rtol=1e-10, atol=1e-12)
    logs, gradient = compiled(table, None, None)
    assert gradient is None and (logs == found[0]).all()


def test_a_long_product_does_not_underflow():
    table, codes = np.full((200, 1, 1, 1), 1e-5), np.zeros((200, 3), int)
    logs, gradient = products.CompiledProducts(core(), codes, None)(table, np.ones(3), None)
    np.testing.assert_allclose(logs, 200 * np.log(1e-5))
    np.testing.assert_allclose(gradient, 3e5)


def test_an_impossible_row_gives_no_nan():
    table, codes = np.array([[[[1.0]], [[0.0]]]] * 9), np.eye(9, 2, dtype=int)
    for sweeps in (
        products.CompiledProducts(core(), codes, None),
        lambda *x: in_numpy(codes, None, *x),
    ):
        logs, gradient = sweeps(table, np.ones(2), None)
        assert (logs < -60).all() and np.isfinite([*logs, *gradient.ravel()]).all()


def test_the_threads_do_not_change_a_digit(monkeypatch):
    codes, mixing, table, weights = problem(3, 4, 50_000, False)
    compiled, found = products.CompiledProducts(core(), codes, mixing), []
    for number in (1, 3):
        monkeypatch.setattr(products, "threads", lambda number=number: number)
        found.append(compiled(table, weights, None)[1])
    assert (found[0] == found[1]).all()
