"""Expectation values from random local settings, with no bias over the draw of those settings.

A setting measures one Pauli string for each set of qubits, as the parity of their outcomes. The
classical shadow scores a string on w qubits by 3^w, since one setting in that many sees it. Its
error then comes mostly from which of the long strings happened to be drawn. So each setting's score
is predicted from the other settings, the predictions are summed exactly over all that could have
been drawn, and only what they miss is left to chance.
"""

import math
from functools import reduce

import numpy as np

from qtpipe.counts import Counts
from qtpipe.designs.randomness import are_paulis, local_axes, possible_settings
from qtpipe.error_bars.ends import Estimate, skew_of, with_mid_p
from qtpipe.error_bars.linear import KnownNoise
from qtpipe.error_bars.unseen import Unseen
from qtpipe.numerics.kronecker import apply_kronecker, in_pairs
from qtpipe.numerics.linalg import Array, inner, trace
from qtpipe.numerics.paulis import pauli_expectations

# Where few settings see the strings of some length, their ratio leans on that of all lengths, which
# counts as this many sightings.
_BORROWED_SIGHTINGS = 0.3


class Shadows:
    """The counts as parities: (settings, sets of qubits), with readout error undone."""

    def __init__(self, counts: Counts, confidence: float, noise: KnownNoise) -> None:
        design, self.counts, self.confidence, self.noise = counts.design, counts, confidence, noise
        axes = local_axes(design)
        assert axes is not None
        self.settings, self.qubits, _ = axes.shape
        self.possible = possible_settings(axes)
        self.drawn_share = self.settings / self.possible
        self._letters = np.abs(axes).argmax(axis=-1) if are_paulis(axes) else None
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

    def unseen(self, observable: Array) -> Unseen | None:
        """None unless the settings are Pauli's."""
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
        doubt = stdtrit(freedom, level) / ndtri(level)
        skew = skew_of(self.counts.table, centred)
        found = with_mid_p(value, variance, skew, self.confidence, doubt)
        return self.noise.with_tails(found, scores, self.confidence)


def string_lengths(qubits: int) -> Array:
    """On how many qubits each of the 4^n Pauli strings acts."""
    return reduce(np.add.outer, [np.array([0, 1, 1, 1], np.int8)] * qubits).ravel()


def shadow_expectation(shadows: Shadows, observable: Array) -> tuple[Estimate, float]:
    """The estimate, and the share of the observable that too few settings bear on.

    The prediction is that the state's strings are the observable's own, times a ratio for each
    length. That is exact for a target behind depolarising noise, and needs no fit.
    """
    k, d, by_length = shadows.settings, len(observable), np.eye(shadows.qubits + 1)[shadows.lengths]
    own = shadows.parities_of(observable)
    constant, own[:, 0] = own[0, 0] / d, 0
    seen, profile = ((shadows.weights * own * x) @ by_length for x in (shadows.parities, own))
    totals, sizes = _sizes_by_length(observable)
    # Row s of these has the sums over all the settings but s.
    seen_by_others, profile_of_others = seen.sum(axis=0) - seen, profile.sum(axis=0) - profile
    borrowed = _BORROWED_SIGHTINGS * 3.0 ** np.arange(shadows.qubits + 1) * sizes**2 / d
    pooled = seen_by_others.sum(axis=1) / (
        profile_of_others.sum(axis=1) + borrowed[totals > 0].min(initial=1)
    )
    ratios = (seen_by_others + borrowed * pooled[:, None]) / (profile_of_others + borrowed)
    misses = seen - ratios * profile
    # The other settings stand for themselves, and this one for all that they leave.
    of_others = (seen_by_others - ratios * profile_of_others).sum(axis=1) / shadows.possible
    rest = 1 - (k - 1) / shadows.possible
    value = constant + np.mean(ratios @ totals + of_others + rest * misses.sum(axis=1))
    # A setting also acts through the ratios, and more so where its strings were seldom seen.
    drawn = profile.sum(axis=0)
    influence = 1 / k + (totals - drawn / k) / (drawn + borrowed)
    scores = shadows.scores(shadows.weights * own * influence[shadows.lengths])
    found = shadows.estimate(value, misses @ influence, scores, shadows.drawn_share)
    # Scatter cannot show what no setting saw. After h sightings, a part as large as all that was
    # seen would have been missed with the chance exp(-h), and it could be off by twice its size.
    # A string of half the typical size is a whole sighting.
    sightings = np.minimum((2 * own / sizes[shadows.lengths]) ** 2, 1).sum(axis=0) @ by_length
    on_trust = totals / sizes * np.exp(-sightings)
    share = on_trust @ sizes / max(totals.sum(), 1e-300)
    allowance = np.hypot(2 * on_trust.sum(), _odd_settings(shadows, observable, found))
    return found.widened(allowance), float(share)


def _odd_settings(shadows: Shadows, observable: Array, found: Estimate) -> float:
    """By how much a few settings that were not drawn, and are unlike the others, may move it.

    For a fidelity, their strings may be off by about the infidelity. Otherwise by anything.
    """
    is_fidelity = np.allclose([trace(observable), inner(observable, observable)], 1, atol=1e-5)
    off_by = float(np.clip(1 - found.value + found.stderr, 0, 1)) if is_fidelity else 1.0
    if unseen := shadows.unseen(observable):
        return off_by * unseen.most_at_stake(shadows.confidence, is_fidelity)
    # In other bases every setting sees some of every string. This share of them may be odd.
    return off_by * is_fidelity * -math.log(1 - shadows.confidence) / shadows.settings


def _sizes_by_length(observable: Array) -> tuple[Array, Array]:
    """For the strings P of each length, the sum of Tr(observable P)^2 / d, and a typical trace."""
    squares = pauli_expectations(observable[None])[0] ** 2
    squares[0] = 0
    squares[squares < 1e-20 * squares.max()] = 0
    lengths = string_lengths(len(observable).bit_length() - 1)
    totals, fourths = (np.bincount(lengths, x) for x in (squares, squares**2))
    typical = np.divide(fourths, totals, np.full(len(totals), squares.max() or 1), where=totals > 0)
    return totals / len(observable), np.sqrt(typical)
