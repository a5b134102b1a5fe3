"""Estimates that are linear in the counts, and so have no bias and a simple standard error.

Each gives every outcome a score, and averages the scores over the shots. With single projectors the
estimate is a ratio to the fitted rate, and all of this holds to first order.
"""

from typing import NamedTuple

import numpy as np

from qtpipe.analysis.error_bars.ends import Estimate, skew_of, wilson_reaches
from qtpipe.analysis.error_bars.scores import linearised, plain_scores
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.ls import least_squares
from qtpipe.core.numerics.linalg import Array, inner

# A few shots may all agree by chance, and would then show no scatter. So each setting's frequencies
# are blended with this many imagined shots of the fitted state. Without them, when one setting of a
# Bell state had 3 shots and the others 1,000, two standard errors covered the fidelity 29% of the
# time.
_MODEL_SHOTS = 50
# If no state was fitted, a setting with under _MODEL_SHOTS shots is blended instead with this many,
# spread evenly over its outcomes. The same case fails without them.
_FLAT_SHOTS = 2


class KnownNoise(NamedTuple):
    """What is known of the noise beyond the counts: a fitted state's probabilities, and how they
    shift when the calibration is drawn again, (draws, settings, outcomes)."""

    fitted: Array | None = None
    shifts: Array | None = None

    def of_calibration(self, scores: Array) -> float:
        """The variance that the calibration adds to the mean of these scores."""
        return 0.0 if self.shifts is None else float(inner(scores, self.shifts).var(ddof=1))

    def with_tails(self, found: Estimate, scores: Array, confidence: float) -> Estimate:
        """Allow for the calibration's lopsided error, whose variance `found` already includes."""
        if self.shifts is None:
            return found
        return found.with_tails(-inner(scores, self.shifts), confidence)


_NO_KNOWLEDGE = KnownNoise()


def ls_fidelity(
    counts: Counts, target: Array, confidence: float, noise: KnownNoise = _NO_KNOWLEDGE
) -> Estimate:
    """The fidelity of LS to a pure target, for a design that determines the state."""
    design = counts.design
    fidelity = inner(target, least_squares(counts))
    framed = design.inversion.invert(counts.frequencies)
    observable = linearised(design.frame, target, fidelity, framed)
    scores = design.map.apply(design.inversion.solve_with_trace(observable, 0.0))
    return _with_errors(counts, fidelity, scores, confidence, noise)


def expectation(
    counts: Counts, observable: Array, confidence: float, noise: KnownNoise
) -> Estimate | None:
    """Tr(observable rho) for one data set, or None if the settings do not measure it."""
    design, frequencies = counts.design, counts.frequencies
    if not design.frame.spans_the_space:
        return None
    scores = plain_scores(counts, design.frame.observable_to_solver(observable))
    if scores is None:
        return None
    if design.frame.is_identity:
        return _with_errors(counts, inner(scores, frequencies), scores, confidence, noise)
    rates = plain_scores(counts, design.frame.normaliser)
    if rates is None:
        return None
    rate = inner(rates, frequencies)
    value = inner(scores, frequencies) / rate
    return _with_errors(counts, value, (scores - value * rates) / rate, confidence, noise)


def _with_errors(
    counts: Counts, value: Array, scores: Array, confidence: float, noise: KnownNoise
) -> Estimate:
    table, fitted, unpooled = counts.table, noise.fitted, scores
    if scores.ndim == 2:
        table, fitted, scores = _pooled(counts, fitted, scores)
    shots = table.sum(axis=-1, dtype=float)
    model = 1 / counts.design.outcomes if fitted is None else fitted
    lent = np.where(shots < _MODEL_SHOTS, _FLAT_SHOTS, 0) if noise.fitted is None else _MODEL_SHOTS
    chances = (table + np.asarray(lent)[..., None] * model) / (shots + lent)[..., None]
    centred = scores - (scores * chances).sum(axis=-1, keepdims=True)
    spreads = (centred**2 * chances).sum(axis=-1) * (shots + lent) / (shots + lent - 1)
    variance = (spreads / shots).sum(axis=-1)
    skew = skew_of(table, centred)
    # That is the variance at the blended frequencies. The ends need it at the observed ones, where
    # it is larger if the fit is purer than the counts.
    variance += np.maximum(skew.slope * inner(table / shots[..., None] - chances, scores), 0)
    variance += noise.of_calibration(unpooled)
    found = Estimate(value, np.sqrt(variance), value + wilson_reaches(variance, skew, confidence))
    return noise.with_tails(found, unpooled, confidence)


def _pooled(
    counts: Counts, fitted: Array | None, scores: Array
) -> tuple[Array, Array | None, Array]:
    """The table, `fitted` and the scores, with settings that score each shot alike made one.

    Many settings of a shot or two may measure the same Pauli string. Only together do they show its
    scatter. Those with no bearing on the value are left out. Settings with many shots must also
    measure the same operator: XX and YY score alike, but their difference is no noise.
    """
    each_shot = (scores - scores.mean(axis=1, keepdims=True)) / counts.shots[:, None]
    sizes = np.abs(each_shot).max(axis=1)
    bearing = np.flatnonzero(sizes >= 1e-9 * sizes.max())
    # Rows are compared by a few random projections. With one, unlike rows would meet by chance.
    rng, d = np.random.default_rng(0), counts.design.dimension
    probes, ket = rng.standard_normal((scores.shape[1], 4)), rng.standard_normal((d, 2)) @ [1, 1j]
    in_a_state = np.vecdot(each_shot, counts.design.map.apply(np.outer(ket, ket.conj()) / d))
    keys = np.column_stack([each_shot @ probes, in_a_state * (counts.shots >= _MODEL_SHOTS)])
    keys = (keys[bearing] / max(sizes.max(), 1e-300)).round(6) + 0.0
    distinct, groups = np.unique(keys, return_inverse=True, axis=0)
    groups = groups.ravel()

    def added(rows: Array) -> Array:
        if len(distinct) == len(bearing):
            return rows[bearing]
        total = np.zeros((len(distinct), rows.shape[1]))
        np.add.at(total, groups, rows[bearing])
        return total

    table = added(counts.table)
    if fitted is not None:
        fitted = added(fitted * counts.shots[:, None]) / table.sum(axis=1, keepdims=True)
    return table, fitted, added(scores)
