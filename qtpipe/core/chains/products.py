"""For each row of data, the top left entry of a product of matrices, and the gradient of its log.

`codes[step, row]` picks the matrix `table[step, code]`. With `mixing`, it stands instead for the
sum over a of `mixing[step, code, a] * table[step, a]`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from qtpipe.core.native.library import core
from qtpipe.core.native.products import CompiledProducts
from qtpipe.core.numerics.linalg import Array, chunks

# Of the table, and the rows' weights and backgrounds: the log of each row's product, and the
# gradient of the sum of weight * log(product + exp(background)). Without weights there is none.
Products = Callable[[Array, Array | None, Array | None], tuple[Array, Array | None]]
_FLOOR = 1e-30  # rounding can make an impossible outcome's probability negative


def products_of(codes: Array, mixing: Array | None) -> Products:
    library = core()
    return CompiledProducts(library, codes, mixing) if library else partial(in_numpy, codes, mixing)


def in_numpy(
    codes: Array,
    mixing: Array | None,
    table: Array,
    weights: Array | None,
    backgrounds: Array | None,
) -> tuple[Array, Array | None]:
    steps, matrices, size, _ = table.shape
    logs, gradient = np.zeros(codes.shape[1]), np.zeros_like(table)
    for rows in chunks(len(logs), steps * matrices * size, 2**22):
        own = codes[:, rows]
        shares = np.eye(matrices)[own] if mixing is None else mixing[np.arange(steps)[:, None], own]
        vector, spread, norms = np.eye(1, size), [], []
        for step in range(steps):
            spread.append((shares[step, :, :, None] * vector[:, None]).reshape(own.shape[1], -1))
            vector = spread[step] @ table[step].reshape(-1, size)
            norms.append(np.maximum(np.sqrt(np.vecdot(vector, vector)), 1e-150)[:, None])
            vector /= norms[step]
        last = np.maximum(vector[:, 0], _FLOOR)
        logs[rows] = np.log(norms).sum(axis=0)[:, 0] + np.log(last)
        if weights is None:
            continue
        whole = logs[rows] if backgrounds is None else np.logaddexp(logs[rows], backgrounds[rows])
        pulls = weights[rows] * np.exp(logs[rows] - whole) * (last > _FLOOR) / last
        vector = np.eye(1, size) * pulls[:, None]
        for step in reversed(range(steps)):
            vector /= norms[step]
            gradient[step] += (spread[step].T @ vector).reshape(matrices, size, size)
            each = (vector @ table[step].reshape(-1, size).T).reshape(-1, matrices, size)
            vector = np.einsum("ra,rai->ri", shares[step], each)
    return logs, None if weights is None else gradient
