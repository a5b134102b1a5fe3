"""From Pauli expectations to the table of all Pauli settings and back, two qubits at a time."""

from collections.abc import Sequence

import numpy as np

from qtpipe.core.maps.linear_map import Combine
from qtpipe.core.numerics.kronecker import in_pairs
from qtpipe.core.numerics.linalg import IN_CACHE, Array, chunks


class TableMap:
    """The map from Pauli expectations to the (3**n, 2**n) table of all Pauli settings.

    `factors[q][s, o, a]` is what Pauli a of qubit q adds to outcome o of setting s. Each stage
    turns the Pauli axis of two qubits into a setting axis and an outcome axis.
    """

    def __init__(self, factors: Sequence[Array]) -> None:
        *self._stages, self._last = groups = in_pairs(factors)
        self._flat = [group.reshape(-1, group.shape[-1]) for group in groups]

    def forward(self, expectations: Array) -> Array:
        settings, outcomes, paulis = self._last.shape
        table = expectations.reshape(-1, paulis) @ self._last.reshape(-1, paulis).T
        for stage in reversed(self._stages):
            s, o, a = stage.shape
            source = table.reshape(-1, a, settings * outcomes)
            table = np.empty((len(source), s, settings, o, outcomes))
            # Reordering a block at a time stays in cache, and spares a copy of the whole table.
            for rows in chunks(len(source), table[0].size, IN_CACHE):
                for part in chunks(settings, s * o * outcomes, IN_CACHE):
                    block = source[rows, :, part.start * outcomes : part.stop * outcomes]
                    wide = (stage.reshape(s * o, a) @ block).reshape(len(block), s, o, -1, outcomes)
                    _as_items(table)[rows, :, part] = _as_items(wide).swapaxes(2, 3)
            settings, outcomes = settings * s, outcomes * o
        return table.reshape(-1, settings, outcomes)

    def backward(self, table: Array) -> Array:
        batch, settings, outcomes = table.shape
        for stage in self._stages:
            s, o, a = stage.shape
            settings, outcomes = settings // s, outcomes // o
            source = table.reshape(-1, s, settings, o, outcomes)
            table = np.empty((len(source), a, settings * outcomes))
            for part in chunks(settings, s * o * outcomes, IN_CACHE // 2):
                wide = _swap_middle(source[:, :, part], part.stop - part.start, o, outcomes)
                np.matmul(
                    stage.reshape(s * o, a).T,
                    wide.reshape(len(source), s * o, -1),
                    out=table[:, :, part.start * outcomes : part.stop * outcomes],
                )
        flat = self._last.reshape(settings * outcomes, -1)
        return (table.reshape(-1, len(flat)) @ flat).reshape(batch, -1)

    def arrange(self, table: Array) -> Array:
        """Put each stage's outcome axis beside its setting axis, as a Kronecker product has it."""
        batch, settings, outcomes = table.shape
        for stage in self._stages:
            s, o, _ = stage.shape
            settings, outcomes = settings // s, outcomes // o
            table = _swap_middle(table, settings, o, outcomes)
        return np.asarray(table, float).reshape(batch, -1)

    def pull_back(self, expectations: Array, combine: Combine, arranged: Array) -> Array:
        """backward(combine(forward(.), table)), depth first, so that no whole table is formed."""
        return _there_and_back(self._flat, expectations, combine, arranged)


def _there_and_back(factors: Sequence[Array], rows: Array, combine: Combine, table: Array) -> Array:
    first, *rest = factors
    if not rest:
        return combine(rows @ first.T, table) @ first
    result = np.empty_like(rows)
    for part in chunks(len(rows), table.shape[1], IN_CACHE):
        wide = first @ rows[part].reshape(-1, first.shape[1], rows.shape[1] // first.shape[1])
        pieces = table[part].reshape(-1, table.shape[1] // len(first))
        pulled = _there_and_back(rest, wide.reshape(len(pieces), -1), combine, pieces)
        result[part] = (first.T @ pulled.reshape(wide.shape)).reshape(-1, rows.shape[1])
    return result


def _swap_middle(array: Array, first: int, second: int, length: int) -> Array:
    """(..., first, second, length) -> (..., second, first, length)."""
    items = _as_items(np.ascontiguousarray(array, float).reshape(-1, first, second, length))
    return np.ascontiguousarray(items.swapaxes(1, 2)).view(float)


def _as_items(array: Array) -> Array:
    """A view in which the last axis is one item, which NumPy moves faster."""
    return array.view(f"V{8 * array.shape[-1]}")[..., 0]
