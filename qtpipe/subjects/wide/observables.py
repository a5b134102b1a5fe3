"""Pauli sums on a register that is too wide for a matrix, straight from its shots.

Each string is the mean parity of the shots that see it. Strings share shots, so a sum's variance is
taken shot by shot.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.error_bars.ends import Estimate, Skew, skew_of, wilson_reaches
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.randomness import are_paulis
from qtpipe.core.numerics.kronecker import kron_each
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import PauliSum
from qtpipe.core.shots import Shots
from qtpipe.errors import InputError

# In other bases than X, Y and Z, a string is fitted with all 3^w on the same w qubits.
_LONGEST_IN_OTHER_BASES = 4
_CALIBRATION_DRAWS = 100


class _String(NamedTuple):
    mean: float
    rows: Array  # those that bear on it
    errors: Array  # the part of one shot of each of those rows in the mean's error
    gradients: dict[int, Array]  # of the mean, in what each qubit's bits 0 and 1 count as
    # The string as one setting with two outcomes, which tells how lopsided its interval is.
    table: Array
    scores: Array


class WideRegister:
    """`design_of` gives the design of one qubit, for its readout error."""

    def __init__(
        self, shots: Shots, design_of: Callable[[int], Design], rng: np.random.Generator
    ) -> None:
        self._shots, self._design_of, self._rng = shots, design_of, rng
        self._axes = shots.settings.axes
        self._are_paulis = are_paulis(self._axes[self._axes.any(axis=1)])
        self._readings: dict[int, tuple[Array, Array]] = {}
        self.readouts: dict[int, Array] = {}  # the confusion matrices of the qubits used so far

    def expectation(self, terms: PauliSum, confidence: float) -> tuple[Estimate, list[str]]:
        """The estimate, and the strings that no shot sees. Each counts as 0, give or take 1."""
        weights = defaultdict[str, float](float)
        for weight, letters in terms:
            weights[letters] += weight
        value = constant = weights.pop("I" * len(self._shots.bits), 0.0)
        errors, unseen, tables, scores = np.zeros(len(self._shots.amounts)), [], [], []
        gradients = defaultdict[int, Array](lambda: np.zeros(2))
        # One error on a qubit changes every string that acts on it, so their steps add up.
        steps = np.zeros((len(self._shots.bits), 2))
        for letters, weight in weights.items():
            if (string := self._string(letters)) is None:
                unseen.append(letters)
                continue
            value += weight * string.mean
            errors[string.rows] += weight * string.errors
            for qubit, gradient in string.gradients.items():
                gradients[qubit] += weight * gradient
            tables.append(string.table)
            scores.append(weight * string.scores)
            steps[list(string.gradients)] += skew_of(tables[-1][None], scores[-1][None]).steps
        variance = self._shots.amounts @ errors**2
        by_qubit = [self._reading(qubit)[1] @ x for qubit, x in gradients.items()]
        variance += sum(x.var(ddof=1) for x in by_qubit)
        slope = skew_of(np.array(tables), np.array(scores)).slope if tables else np.zeros(())
        skew = Skew(slope, np.array([steps.min(), steps.max()]))
        unknown = sum(abs(weights[letters]) for letters in unseen) * np.array([-1, 1])
        interval = value + wilson_reaches(variance, skew, confidence)
        found = Estimate(np.array(value), np.sqrt(variance), interval)
        found = found.with_tails(sum(by_qubit, np.zeros(_CALIBRATION_DRAWS)), confidence)
        found, most = (
            found._replace(interval=found.interval + unknown),
            sum(map(abs, weights.values())),
        )
        return found.within(constant - most, constant + most, confidence), unseen

    def _string(self, letters: str) -> _String | None:
        """The string's mean, by least squares on its qubits' parities, if the settings fix it."""
        qubits = [q for q, letter in enumerate(letters) if letter != "I"]
        if (seen := self._features(letters, qubits)) is None:
            return None
        rows, features, wanted = seen
        amounts, bits = self._shots.amounts[rows], self._shots.bits[qubits][:, rows]
        gram = features.T @ (amounts[:, None] * features)
        inverse = np.linalg.pinv(gram, 1e-10, hermitian=True)
        if abs((gram @ inverse)[wanted, wanted] - 1) > 1e-6:
            return None
        signs = np.array([self._reading(q)[0][x] for q, x in zip(qubits, bits, strict=True)])
        parities, shares = signs.prod(axis=0), features @ inverse[wanted]
        means = inverse @ (features.T @ (amounts * parities))
        spare = amounts.sum() / max(amounts.sum() - len(gram), 1)
        gradients = {
            qubit: np.bincount(bit, amounts * shares * parities / sign, 2)
            for qubit, bit, sign in zip(qubits, bits, signs, strict=True)
        }
        size, both = np.abs(parities).mean(), np.array([1, -1])
        tilt = np.clip(means[wanted] / size, -1, 1)
        return _String(
            means[wanted],
            rows,
            errors=shares * (parities - features @ means) * np.sqrt(spare),
            gradients=gradients,
            table=(1 + tilt * both) / 2 / inverse[wanted, wanted],
            scores=size * (both - tilt),
        )

    def _features(self, letters: str, qubits: list[int]) -> tuple[Array, Array, int] | None:
        """The rows that bear on a string; each row's overlap with the strings on the same qubits,
        of which the row's mean parity is a weighted sum; and this string's place among those."""
        words, columns = self._shots.words[qubits], ["XYZ".index(letters[q]) for q in qubits]
        if self._are_paulis:
            overlaps = np.prod([self._axes[x, y] for x, y in zip(words, columns, strict=True)], 0)
            rows = np.flatnonzero((np.abs(overlaps) > 0.5) & (self._shots.amounts > 0))
            return (rows, overlaps[rows, None], 0) if rows.size else None
        if len(qubits) > _LONGEST_IN_OTHER_BASES:
            raise InputError(
                f"in other bases than X, Y and Z, a string of a wide register may act on at most "
                f"{_LONGEST_IN_OTHER_BASES} qubits; choose its qubits with --bits"
            )
        features = reduce(kron_each, self._axes[words][:, :, None])[:, 0]
        return (
            np.arange(len(features)),
            features,
            int(np.ravel_multi_index(columns, [3] * len(qubits))),
        )

    def _reading(self, qubit: int) -> tuple[Array, Array]:
        """What its bits 0 and 1 count as, and how those shift in draws of the calibration."""
        if qubit not in self._readings:
            design = self._design_of(qubit)
            redraw = design.calibration and design.calibration.redraw
            draws = [_signs(redraw(self._rng)) for _ in range(_CALIBRATION_DRAWS)] if redraw else []
            signs = _signs(design)
            self._readings[qubit] = signs, np.array(draws or [signs] * _CALIBRATION_DRAWS) - signs
            self.readouts[qubit] = _confusion(design)
        return self._readings[qubit]


def _confusion(design: Design) -> Array:
    return design.arrays().get("readout", np.eye(2)).reshape(2, 2)


def _signs(design: Design) -> Array:
    return np.linalg.solve(_confusion(design).T, [1.0, -1])
