"""Expectation values from random local settings, with no bias over the draw of those settings.

A setting measures one Pauli string for each set of qubits, as the parity of their outcomes. The
classical shadow scores a string on w qubits by 3^w, since one setting in that many sees it. Its
error then comes mostly from which of the long strings happened to be drawn. So each setting's score
is predicted from the other settings, the predictions are summed exactly over all that could have
been drawn, and only what they miss is left to chance.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.error_bars.ends import Estimate, skew_of, with_mid_p
from qtpipe.analysis.error_bars.linear import KnownNoise
from qtpipe.analysis.error_bars.unseen import Unseen
from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.randomness import are_paulis, local_axes, possible_settings
from qtpipe.core.numerics.kronecker import apply_kronecker, in_pairs
from qtpipe.core.numerics.linalg import Array, inner, trace
from qtpipe.core.numerics.paulis import pauli_expectations, string_lengths

# Where few settings see the strings of some length, their ratio leans on that of all lengths, which
# counts as this many sightings.
_BORROWED_SIGHTINGS = 0.3
MANY_SHOTS = 5  # in a setting, so that it shows its own scatter


class Terms(NamedTuple):
    """An observable's value is `constant`, plus the mean over all settings of the sum of
    `coefficients` * parities. The last three fields have a number for each length of string."""

    constant: float
    own: Array  # the parities that the observable itself would give
    coefficients: Array
    totals: Array  # the mean over all settings of coefficients * own
    typical: Array  # the size of one term of that total
    reaches: Array  # about how far the total moves if each parity is off by 1


class Shadows:
    """The counts as parities: (settings, sets of qubits), with readout error undone."""

    drawn = "settings"

    def __init__(self, counts: Counts, confidence: float, noise: KnownNoise) -> None:
        design, self.counts, self.confidence, self.noise = counts.design, counts, confidence, noise
        self._learn_the_draw(design)
        self.settings, self.drawn_share = design.settings, design.settings / self.possible
        self._ideal = design.without_readout.map
        signs = [np.array([[1.0, 1], [1, -1]])] * self.qubits
        self._signs = self._reading = in_pairs(signs)
        if (readout := design.arrays().get("readout")) is not None:
            undone = np.linalg.inv(readout)
            by_qubit = readout.ndim == 3
            self._reading = (
                in_pairs(signs @ undone) if by_qubit else [reduce(np.kron, signs) @ undone]
            )
        self.parities = apply_kronecker(self._reading, counts.frequencies)
        self.lengths = np.bitwise_count(np.arange(design.outcomes)).astype(int)
        self.weights = 3.0**self.lengths / design.dimension

    def _learn_the_draw(self, design: Design) -> None:
        axes = local_axes(design)
        assert axes is not None
        self.qubits, self.possible = axes.shape[1], possible_settings(axes)
        self._letters = np.abs(axes).argmax(axis=-1) if are_paulis(axes) else None

    def terms(self, observable: Array) -> Terms:
        own, d = self.parities_of(observable), len(observable)
        constant, own[:, 0] = own[0, 0] / d, 0
        totals, sizes = _sizes_by_length(observable)
        typical = 3.0 ** np.arange(self.qubits + 1) * sizes**2 / d
        return Terms(constant, own, self.weights * own, totals, typical, totals / sizes)

    def at_stake(self, observable: Array, is_fidelity: bool) -> float:
        """How much of the observable may lie in settings that are unlike the drawn ones."""
        if unseen := self.unseen(observable):
            return unseen.most_at_stake(self.confidence, is_fidelity)
        # In other bases every setting sees some of every string. This share of them may be odd.
        return is_fidelity * -math.log(1 - self.confidence) / self.settings

    def unseen(self, observable: Array) -> Unseen | None:
        """None unless these are the Pauli settings of a state."""
        return None if self._letters is None else Unseen(self._letters, observable)

    def parities_of(self, matrix: Array) -> Array:
        """Tr(matrix P) for each string P that a setting sees."""
        return apply_kronecker(self._signs, self._ideal.apply(matrix))

    def summed_strings(self, coefficients: Array) -> Array:
        """The adjoint of `parities_of`."""
        return self._ideal.adjoint(apply_kronecker(self._signs, coefficients))

    def squared_parities(self) -> Array:
        """The mean square of a single shot's parity, which is 1 with no readout error."""
        return apply_kronecker([x**2 for x in self._reading], self.counts.frequencies)

    def scores(self, coefficients: Array) -> Array:
        """For each outcome, so that their mean is the sum of coefficients * parities."""
        return apply_kronecker([x.T for x in self._reading], coefficients)

    def estimate(self, value: float, misses: Array, scores: Array, drawn_share: float) -> Estimate:
        """`misses` is each setting's part in the error, and `scores` that of each outcome.

        Which settings were drawn matters less the greater their share of all that were possible.
        """
        from scipy.special import ndtri, stdtrit

        shots, frequencies = self.counts.shots, self.counts.frequencies
        squares = (misses - misses.mean()) ** 2 * self.settings / max(self.settings - 1, 1)
        centred = scores - np.vecdot(scores, frequencies)[:, None]
        of_shots = np.vecdot(centred**2, frequencies) / np.maximum(shots - 1, 1)
        of_shots = np.where(shots < 2, squares, of_shots)
        of_settings = (1 - drawn_share) * max((squares - of_shots).sum(), 0)
        variance = of_shots.sum() + of_settings + self.noise.of_calibration(scores)
        # A few settings may carry all of the scatter. This is Satterthwaite's rule for Student's t.
        lumpiness = (1 - drawn_share) ** 2 * (squares**2).sum()
        freedom = max(3 * variance**2 / lumpiness, 3) if lumpiness > 1e-200 else np.inf
        level = (1 + self.confidence) / 2
        widening = stdtrit(freedom, level) / ndtri(level)
        skew = skew_of(self.counts.table, centred)
        found = with_mid_p(value, variance, skew, self.confidence, widening)
        return self.noise.with_tails(found, scores, self.confidence)


def shadow_expectation(shadows: Shadows, observable: Array) -> tuple[Estimate, float]:
    """The estimate, and the share of the observable that too few settings bear on.

    The prediction is that the state's strings are the observable's own, times a ratio for each
    length. That is exact for a target behind depolarising noise, and needs no fit.
    """
    k, by_length = shadows.settings, np.eye(shadows.qubits + 1)[shadows.lengths]
    constant, own, coefficients, totals, typical, reaches = shadows.terms(observable)
    # The ratios are fitted with weights that have the prediction's sign, so that no sum cancels.
    # For a state those are the coefficients themselves.
    fitting = np.abs(coefficients) * np.sign(own)
    seen, profile = ((coefficients * x) @ by_length for x in (shadows.parities, own))
    fit_seen, fit_profile = ((fitting * x) @ by_length for x in (shadows.parities, own))
    borrowed = _BORROWED_SIGHTINGS * typical
    pooled = _of_others(fit_seen).sum(axis=1) / (
        _of_others(fit_profile).sum(axis=1) + borrowed[totals > 0].min(initial=1)
    )
    ratios = (_of_others(fit_seen) + borrowed * pooled[:, None]) / (
        _of_others(fit_profile) + borrowed
    )
    misses = (seen - ratios * profile).sum(axis=1)
    # A miss is a setting's score less its prediction. The value is the mean prediction over all N
    # possible settings, plus their mean miss. Of those misses, the other k - 1 drawn settings give
    # their own, and setting s is a random sample of the remaining N - k + 1:
    #     mean miss = (sum of the others' misses + (N - k + 1) miss_s) / N.
    # The ratios are fitted without s, so this is unbiased. It is then averaged over s.
    of_others = (_of_others(seen) - ratios * _of_others(profile)).sum(axis=1) / shadows.possible
    rest = 1 - (k - 1) / shadows.possible
    value = constant + np.mean(ratios @ totals + of_others + rest * misses)
    # A setting also acts through the ratios, and more so where its strings were seldom seen.
    leverage = (totals - profile.mean(axis=0)) / (fit_profile.sum(axis=0) + borrowed)
    scores = shadows.scores(coefficients / k + fitting * leverage[shadows.lengths])
    parts = misses / k + (fit_seen - ratios * fit_profile) @ leverage
    found = shadows.estimate(value, parts, scores, shadows.drawn_share)
    # Scatter cannot show what no setting saw. After h sightings, a part as large as all that was
    # seen would have been missed with the chance exp(-h), and it could be off by twice its size.
    # A string of half the typical size is a whole sighting.
    sightings = np.minimum(4 * fitting * own / typical[shadows.lengths], 1).sum(axis=0) @ by_length
    on_trust = np.exp(-sightings)
    share = on_trust @ totals / max(totals.sum(), 1e-300)
    allowance = np.hypot(2 * on_trust @ reaches, _odd_settings(shadows, observable, found))
    return found.widened(allowance), float(share)


def _of_others(rows: Array) -> Array:
    """Row s has the sum over all the settings but s."""
    return rows.sum(axis=0) - rows


def _odd_settings(shadows: Shadows, observable: Array, found: Estimate) -> float:
    """By how much a few settings that were not drawn, and are unlike the others, may move it.

    For a fidelity, their strings may be off by about the infidelity. Otherwise by anything.
    """
    is_fidelity = np.allclose([trace(observable), inner(observable, observable)], 1, atol=1e-5)
    off_by = float(np.clip(1 - found.value + found.stderr, 0, 1)) if is_fidelity else 1.0
    return off_by * shadows.at_stake(observable, is_fidelity)


def _sizes_by_length(observable: Array) -> tuple[Array, Array]:
    """For the strings P of each length, the sum of Tr(observable P)^2 / d, and a typical trace."""
    squares = pauli_expectations(observable[None])[0] ** 2
    squares[0] = 0
    squares[squares < 1e-20 * squares.max()] = 0
    lengths = string_lengths(len(observable).bit_length() - 1)
    totals, fourths = (np.bincount(lengths, x) for x in (squares, squares**2))
    typical = np.divide(fourths, totals, np.full(len(totals), squares.max() or 1), where=totals > 0)
    return totals / len(observable), np.sqrt(typical)
