"""The purity from random local settings. It is the sum of the squared Pauli strings, over d.

Two different shots that see the same string estimate its square with no bias. If the settings have
enough shots, the pairs come from within each. Otherwise they come from all.
"""

import math

import numpy as np

from qtpipe.analysis.error_bars.bootstrap import Refit
from qtpipe.analysis.error_bars.ends import Estimate, normal_quantile
from qtpipe.analysis.error_bars.shadows import MANY_SHOTS, Shadows
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.core.numerics.linalg import Array, inner
from qtpipe.core.numerics.threads import mapped, most_at_once

_SIGHTINGS = 3  # expected of something, so that it is missed 5% of the time


def has_many_shots(counts: Counts) -> bool:
    return bool(np.mean(counts.shots >= MANY_SHOTS) >= 0.9)


def purity(shadows: Shadows, refit: Refit, rng: np.random.Generator) -> Estimate:
    is_within = has_many_shots(shadows.counts)
    found = _within_settings(shadows, refit, rng) if is_within else _from_all_pairs(shadows)
    if shadows.drawn_share == 1:
        return found.widened(_of_squared_noise(shadows))
    return found.widened(_of_an_odd_setting(shadows, found))


def _of_squared_noise(shadows: Shadows) -> float:
    """How far the squares of the parities' own noise may move the purity.

    The variance is found to first order, so it vanishes where parities come out near 0, just when
    the purity is too low. If settings are missing, the scatter between the drawn ones shows this.
    """
    variances = (shadows.squared_parities() - shadows.parities**2) / shadows.counts.shots[:, None]
    parts = shadows.weights * variances / shadows.settings
    return normal_quantile(shadows.confidence) * math.sqrt(2 * (parts**2).sum())


def _of_an_odd_setting(shadows: Shadows, found: Estimate) -> Array:
    """How far down and up an undrawn Pauli setting, unlike the rest, may move the purity.

    Z...Z is such a setting for a dephased W state. Its longest string may be misjudged either way.
    The purer the state, the more of its other unseen strings may be large. Each of these errors is
    scaled by the impurity, as those of a fidelity are by the infidelity.
    """
    if not math.isfinite(shadows.possible) or shadows.drawn_share == 1:
        return np.zeros(2)
    other_settings = 3.0 ** (shadows.qubits - shadows.lengths) - 1  # that measure each string
    unseen = np.mean((1 - shadows.drawn_share) ** other_settings) * np.clip(4 * found.value, 0, 1)
    impurity = np.clip(1 - found.value + found.stderr, 0, 1)
    return impurity * (1 / shadows.counts.design.dimension + np.array([0, unseen]))


def settings_needed(shadows: Shadows) -> int:
    """How many it takes to see half of the purity of a state such as GHZ.

    That half lies in d/2 strings on all the qubits. With single shots, two settings must share
    such a string.
    """
    if shadows.drawn_share == 1:
        return 0
    chance, shots = (2 / 3) ** shadows.qubits / 2, np.median(shadows.counts.shots)
    for_a_pair = math.sqrt(2 * _SIGHTINGS * 3**shadows.qubits / chance) * (shots < 2)
    # Pauli settings that repeat are added up, so far fewer than all 3^n can be asked for.
    return math.ceil(max(_SIGHTINGS / chance, min(for_a_pair, 3**shadows.qubits / 2)))


def _within_settings(shadows: Shadows, refit: Refit, rng: np.random.Generator) -> Estimate:
    """A state that is fitted without a fold of whole settings predicts what they would add.

    A setting with few shots cannot show its own scatter, and counts as not drawn.
    """
    counts, parities, shots = shadows.counts, shadows.parities, shadows.counts.shots[:, None]
    paired = np.flatnonzero(counts.shots >= MANY_SHOTS)
    k, drawn_share = len(paired), len(paired) / shadows.possible
    squares = (shots * parities**2 - shadows.squared_parities()) / np.maximum(shots - 1, 1)
    seen, misses = (squares @ shadows.weights)[paired], np.zeros(shadows.settings)
    scores = shadows.scores(2 * shadows.weights * parities / k * (shots >= MANY_SHOTS))
    if drawn_share == 1:
        return shadows.estimate(seen.mean(), seen / k, scores, 1)
    folds = rng.permutation(k) % FOLDS

    def corrected(fold: int) -> float:
        held, rows = folds == fold, paired[folds != fold]
        state = refit(Counts(counts.design.select(rows), counts.table[rows]))
        left = seen - (shadows.parities_of(state) ** 2 @ shadows.weights)[paired]
        misses[paired[held]] = left[held]
        # Purity = Tr(state^2) + the mean of `left` over all possible settings. The fitted ones are
        # a known `share` of those, and the held-out ones are a random sample of the rest.
        share = len(rows) / shadows.possible
        value = inner(state, state) + share * left[~held].mean() + (1 - share) * left[held].mean()
        return float(value * held.mean())

    value = sum(mapped(corrected, range(FOLDS), most_at_once(counts.design.dimension)))
    misses[counts.shots < MANY_SHOTS] = misses[paired].mean()
    return shadows.estimate(value, misses / k, scores, drawn_share)


def _from_all_pairs(shadows: Shadows) -> Estimate:
    shots, d = shadows.counts.shots, shadows.counts.design.dimension
    within, across = shots @ (shots - 1), shots.sum() ** 2 - shots @ shots
    # The chance that a setting sees a string, and that two settings both do.
    one, inverse = 3.0**-shadows.lengths, 1 / shadows.possible
    both = one * (one - inverse) / (1 - inverse) if within else one**2
    weights = 1 / np.maximum(within * one + across * both, 1e-300) / d
    sums = shots[:, None] * shadows.parities
    partners = shadows.parities_of(shadows.summed_strings(sums)) / d
    parts = (sums * partners - shots[:, None] * shadows.squared_parities()) @ weights
    # Leaving out a setting would remove its pairs, which count for both of their shots.
    misses = 2 * (parts - parts.sum() * shots / shots.sum())
    scores = shadows.scores(2 * weights * shots[:, None] * (partners - sums / 2))
    return shadows.estimate(parts.sum(), misses, scores, 0)
