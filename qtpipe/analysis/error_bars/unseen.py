"""The Pauli strings of an observable that none of the random Pauli settings measured.

The scatter between settings says nothing of a few that differ from all the rest and were not drawn.
A dephased GHZ state is like that: every string on all its qubits has decayed, except for Z...Z.
"""

import math

import numpy as np

from qtpipe.core.numerics.kronecker import apply_kronecker
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations

# Whether a qubit's setting X, Y or Z (a row) measures its letter I, X, Y or Z (a column).
SEES = np.array([[1.0, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]])
_MOST_NAMED = 10


def at_stake(weights: Array, drawn_share: float, confidence: float) -> float:
    """The weight of as many settings as a draw may well have missed, given that of each.

    If k of N settings are drawn, m given ones are all missed with the chance (1 - k/N)^m. This
    takes the greatest m for which that is not rare, and the m settings that weigh most.
    """
    most = math.ceil(math.log(1 - confidence) / math.log1p(-min(drawn_share, 1 - 1e-9)))
    heaviest = np.sort(weights)[::-1][:most]
    # One string can be off by twice what many are on average, so the first counts double.
    return float(heaviest.sum() + heaviest[0])


class Unseen:
    """`letters` is (settings, qubits), with 0, 1 and 2 for X, Y and Z."""

    def __init__(self, letters: Array, observable: Array) -> None:
        self._qubits, self._dimension = letters.shape[1], len(observable)
        self._drawn = np.unique(letters @ 3 ** np.arange(self._qubits)[::-1])
        self._traces = np.abs(pauli_expectations(observable[None])[0])
        self._traces[self._seen_by(self._drawn) | (self._traces < 1e-10 * self._traces.max())] = 0

    def most_at_stake(self, confidence: float, is_near: bool) -> float:
        """How much of the observable may lie in settings that are unlike the drawn ones.

        A string P of the observable O weighs |Tr(O P)| / d. If the state `is_near` O, the string's
        value is about Tr(O P), and is a further factor.
        """
        weights = self._traces ** (2 if is_near else 1) / self._dimension
        # A string is shared among the settings that measure it.
        by_setting = apply_kronecker([SEES / SEES.sum(axis=0)] * self._qubits, weights[None])[0]
        return at_stake(by_setting, len(self._drawn) / len(by_setting), confidence)

    def best_settings(self) -> tuple[list[str], float]:
        """Those to add, the most useful first, and the share of the unseen weight that they see."""
        left, names = self._traces**2, list[str]()
        while left.any() and len(names) < _MOST_NAMED:
            gains = apply_kronecker([SEES] * self._qubits, left[None])[0]
            # Among equals take the last, which has most Zs: noise often spares those strings.
            best = np.flatnonzero(gains >= gains.max() * (1 - 1e-9))[-1]
            names.append("".join("XYZ"[x] for x in np.unravel_index(best, (3,) * self._qubits)))
            left = left * ~self._seen_by(best)
        return names, float(1 - left.sum() / max((self._traces**2).sum(), 1e-300))

    def _seen_by(self, settings: Array) -> Array:
        is_drawn = np.zeros((1, 3**self._qubits))
        is_drawn[0, settings] = 1
        return apply_kronecker([SEES.T] * self._qubits, is_drawn)[0] > 0
