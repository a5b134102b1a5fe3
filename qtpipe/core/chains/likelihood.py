"""The log-likelihood of a chain, and its gradient.

White noise is added to each row's probability here, which is cheaper than larger transfers.
"""

from functools import cached_property

import numpy as np

from qtpipe.core.chains.model import Model
from qtpipe.core.chains.products import Products, products_of
from qtpipe.core.chains.shots import LocalShots
from qtpipe.core.chains.transfers import log_trace, transfers_of
from qtpipe.core.native.library import core
from qtpipe.core.numerics.linalg import Array

# With few distinct axes, as in Pauli settings, each pair of qubits has one table of matrices. That
# halves the sweeps, as long as the tables are small and there are many more rows than matrices.
_MOST_AXES_IN_PAIRS, _MOST_TABLE_ENTRIES, _ROWS_FOR_A_MATRIX = 4, 2**21, 4


class Likelihood:
    def __init__(self, shots: LocalShots) -> None:
        self.shots = shots
        axes, places = shots.distinct_axes
        self._effects = shots.effects(axes).reshape(shots.qubits, -1, 4)
        small = np.min_scalar_type(self._effects.shape[1] ** 2)
        self._codes = 2 * places.astype(small)[:, shots.settings] + shots.bits.astype(small)
        self._products: dict[bool, Products] = {}

    @cached_property
    def _of_white(self) -> Array:
        """The log of each row's probability in the maximally mixed state."""
        found = np.zeros(self._codes.shape[1])
        for logs, codes in zip(np.log(self._effects[..., 0]), self._codes, strict=True):
            found += logs[codes]
        return found

    def logs(self, transfers: Array, odds: float) -> Array:
        """Of each row's probability. `odds` are those of white noise against the transfers."""
        own = self._evaluate(transfers, None, None)[0] - log_trace(transfers)[0]
        return np.logaddexp(own, np.log(odds) + self._of_white) - np.log1p(odds) if odds else own

    def value(self, model: Model) -> float:
        return float(self.shots.amounts @ self.logs(transfers_of(model.sites), model.odds))

    def gain_from_white(self, model: Model) -> tuple[float, float]:
        """The most that white noise would add to a model that has none, and at which odds."""
        ratios = self._of_white - self.logs(transfers_of(model.sites), 0)
        return max(
            (self.shots.amounts @ (np.logaddexp(0, np.log(x) + ratios) - np.log1p(x)), x)
            for x in (0.001, 0.01, 0.1)
        )

    def __call__(self, transfers: Array, odds: float) -> tuple[float, Array, float]:
        """The value, its gradient in the transfers, and its slope in log(odds)."""
        (norm, of_norm), amounts, total = log_trace(transfers), self.shots.amounts, self.shots.total
        backgrounds = np.log(odds) + norm + self._of_white if odds else None
        own, gradient = self._evaluate(transfers, amounts, backgrounds)
        assert gradient is not None
        logs = own if backgrounds is None else np.logaddexp(own, backgrounds)
        explained = amounts @ np.exp(own - logs)  # the shots that are put down to the transfers
        value = amounts @ (logs - norm) - total * np.log1p(odds)
        return float(value), gradient - explained * of_norm, total / (1 + odds) - explained

    def _evaluate(
        self, transfers: Array, weights: Array | None, backgrounds: Array | None
    ) -> tuple[Array, Array | None]:
        (n, distinct, _), side = self._effects.shape, transfers.shape[-1]
        in_pairs = (
            core() is not None
            and distinct <= 2 * _MOST_AXES_IN_PAIRS
            and n // 2 * (distinct * side) ** 2 <= _MOST_TABLE_ENTRIES
            and _ROWS_FOR_A_MATRIX * side * distinct**2 <= self._codes.shape[1]
        )
        if in_pairs not in self._products:
            self._products[in_pairs] = self._made(in_pairs)
        if not in_pairs:
            return self._products[False](transfers, weights, backgrounds)
        singles = (self._effects @ transfers.reshape(n, 4, -1)).reshape(n, distinct, side, side)
        if n % 2:
            singles = np.concatenate([singles, np.broadcast_to(np.eye(side), singles[:1].shape)])
        # Stacked down and across, one product of two matrices gives the whole table of a pair.
        firsts = singles[::2].reshape(-1, distinct * side, side)
        seconds = singles[1::2].swapaxes(1, 2).reshape(-1, side, distinct * side)
        table = (firsts @ seconds).reshape(-1, distinct, side, distinct, side).swapaxes(2, 3)
        logs, outer = self._products[True](
            table.reshape(-1, distinct**2, side, side), weights, backgrounds
        )
        if outer is None:
            return logs, None
        outer = outer.reshape(table.shape).swapaxes(2, 3).reshape(len(table), distinct * side, -1)
        singles = np.empty_like(singles)
        singles[::2] = (outer @ seconds.swapaxes(1, 2)).reshape(-1, distinct, side, side)
        inner = firsts.swapaxes(1, 2) @ outer
        singles[1::2] = inner.reshape(-1, side, distinct, side).swapaxes(1, 2)
        gradient = self._effects.swapaxes(1, 2) @ singles[:n].reshape(n, distinct, -1)
        return logs, gradient.reshape(transfers.shape)

    def _made(self, in_pairs: bool) -> Products:
        if not in_pairs:
            return products_of(self._codes, self._effects)
        codes = self._codes[::2] * self._effects.shape[1]
        codes[: len(self._codes) // 2] += self._codes[1::2]
        return products_of(codes, None)
