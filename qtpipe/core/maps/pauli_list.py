"""From Pauli expectations to the table of some Pauli settings and back, at a cost for each one."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from qtpipe.core.maps.linear_map import Combine
from qtpipe.core.numerics.kronecker import apply_kronecker, in_pairs
from qtpipe.core.numerics.linalg import Array, chunks


class ListMap:
    """Like `TableMap`, for the settings whose `letters` are listed: (settings, qubits), 0 for X.

    A setting sees the 2**n strings that have its letter or I on each qubit. `factors[q][o]` is what
    I and that letter add to outcome o of qubit q.
    """

    def __init__(self, factors: Sequence[Array], letters: Array) -> None:
        places = 4 ** np.arange(len(factors))[::-1]
        self._strings = (letters + 1) @ places
        self._masks = reduce(np.add.outer, [np.array([0, 3 * x]) for x in places]).ravel()
        self._factors = in_pairs(factors)

    def _parts(self, batch: int) -> Iterator[tuple[slice, Array]]:
        for part in chunks(len(self._strings), batch * len(self._masks), 2**16):
            yield part, self._strings[part, None] & self._masks

    def forward(self, expectations: Array) -> Array:
        batch, d = len(expectations), len(self._masks)
        table = np.empty((batch, len(self._strings), d))
        for part, seen in self._parts(batch):
            terms = expectations.take(seen, axis=1).reshape(-1, d)
            table[:, part] = apply_kronecker(self._factors, terms).reshape(batch, -1, d)
        return table

    def backward(self, table: Array) -> Array:
        batch, _, d = table.shape
        sums, starts = np.zeros(batch * d * d), d * d * np.arange(batch)[:, None, None]
        for part, seen in self._parts(batch):
            terms = apply_kronecker([x.T for x in self._factors], table[:, part].reshape(-1, d))
            np.add.at(sums, (starts + seen).ravel(), terms.ravel())
        return sums.reshape(batch, -1)

    def arrange(self, table: Array) -> Array:
        return np.asarray(table, float)

    def pull_back(self, expectations: Array, combine: Combine, arranged: Array) -> Array:
        return self.backward(combine(self.forward(expectations), arranged))
