"""The call into the core's sweeps along a chain. core/chains/products.py is the reference."""

import ctypes

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.threads import threads

_LANES = 8
# A batch's vectors should stay in the cache, and yet give each matrix a run of several rows.
_BATCH = 1024
# Rows are dealt into shares by their number alone, so that sums do not depend on the threads.
_ROWS_OF_A_SHARE, _MOST_SHARES, _MOST_GRADIENT_ENTRIES = 12_000, 16, 2**23


class _Products(ctypes.Structure):
    """`Products` in products.h."""

    _fields_ = (
        *(
            (x, ctypes.c_ssize_t)
            for x in ("steps", "rows", "batch", "size", "matrices", "distinct")
        ),
        *((x, ctypes.c_void_p) for x in ("table", "transposed", "mixing", "codes", "order")),
        *((x, ctypes.c_void_p) for x in ("weights", "backgrounds")),
    )


class CompiledProducts:
    def __init__(self, library: ctypes.CDLL, codes: Array, mixing: Array | None) -> None:
        self._library = library
        self._mixing = None if mixing is None else np.ascontiguousarray(mixing, float)
        self._codes, self._order = np.empty(codes.shape, np.int32), np.empty(codes.shape, np.uint16)
        for start in range(0, codes.shape[1], _BATCH):
            batch = np.s_[:, start : start + _BATCH]
            self._order[batch] = order = np.argsort(codes[batch], axis=1, kind="stable")
            self._codes[batch] = np.take_along_axis(codes[batch], order, 1)

    def __call__(
        self, table: Array, weights: Array | None, backgrounds: Array | None
    ) -> tuple[Array, Array | None]:
        rows, (steps, matrices, size, _) = len(self._codes[0]), table.shape
        side = -(-size // _LANES) * _LANES
        most = min(_MOST_SHARES, _MOST_GRADIENT_ENTRIES // (steps * matrices * side**2))
        shares = 2 * max(min(rows // _ROWS_OF_A_SHARE, most) // 2, 1) if rows > 2 * _BATCH else 1
        both: Array = _aligned_zeros(2, steps, matrices, side, side)
        parts = None if weights is None else _aligned_zeros(shares, *both.shape[1:])
        both[0, ..., :size, :size], both[1, ..., :size, :size] = table, table.swapaxes(2, 3)
        by_row = (
            None if x is None else np.ascontiguousarray(x, float) for x in (weights, backgrounds)
        )
        logs = np.empty(rows)
        distinct = 0 if self._mixing is None else self._mixing.shape[1]
        arrays = both[0], both[1], self._mixing, self._codes, self._order, *by_row
        problem = _Products(steps, rows, _BATCH, size, matrices, distinct, *map(_place, arrays))
        given = ctypes.addressof(problem), shares, threads(), _place(logs), _place(parts)
        if self._library.qt_products(*given):
            raise MemoryError
        return logs, None if parts is None else parts.sum(axis=0)[..., :size, :size]


def _place(array: Array | None) -> int | None:
    return None if array is None else int(array.ctypes.data)


def _aligned_zeros(*shape: int) -> Array:
    """A vector that straddles two lines of the cache costs two loads."""
    spare = np.zeros(np.prod(shape) + _LANES)
    start = -spare.ctypes.data // 8 % _LANES
    return spare[start : start + np.prod(shape)].reshape(shape)
