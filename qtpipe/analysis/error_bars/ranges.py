"""The range of a linear quantity over all the states that fit the counts.

The states that fit are those whose log-likelihood is within a margin of the greatest. For any
t > 0, none has Tr(O rho) above (max(log-likelihood + t Tr(O rho)) - the least allowed) / t. ML's
solver finds that maximum, with its certificate, so every t gives a proven bound.
"""

import numpy as np

from qtpipe.analysis.error_bars.scatter import Resampled
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.pilot import root_near
from qtpipe.core.numerics.linalg import Array, each, inner
from qtpipe.core.solvers.factored import minimise_over_states
from qtpipe.core.solvers.objectives import NegativeLogLikelihood, log_likelihood
from qtpipe.core.solvers.solution import Stopping

_ROUNDS = 6  # of the search for the best t. Stopping sooner only gives a wider range.


def can_give_ranges(counts: Counts) -> bool:
    """Not for a channel behind single projectors, whose constraint the solvers' frame lacks."""
    design = counts.design
    return design.frame.spans_the_space and design.input_dimension == design.map.input_dimension


def resampled_margin(resampled: Resampled, confidence: float) -> float:
    """By how much the true state's log-likelihood may trail ML's, going by the resamples.

    The cube root of that lead is close to normal. It can be zero in every resample of a pure state,
    so the margin is at least a half, which is one standard error of one parameter.
    """
    leads = [np.cbrt(x.leads / 2) for x in resampled.scatters]
    quantile = resampled.quantile(confidence)
    return max(0.5, *(float(x.mean() + quantile * x.std(ddof=1)) ** 3 for x in leads))


def widest_margin(counts: Counts, confidence: float) -> float:
    """Half the chi-squared quantile, as if positivity held back none of the parameters."""
    from scipy.special import chdtri

    design = counts.design
    freedom = min(design.parameters, design.settings * (design.outcomes - 1))
    return float(chdtri(max(freedom, 1), 1 - confidence)) / 2


def observable_ranges(counts: Counts, ml: Array, observables: Array, margin: float) -> Array:
    """[lows, highs] for a stack of observables."""
    signed = np.concatenate([-observables, observables])
    return _upper_bounds(counts, ml, signed, margin).reshape(2, -1) * [[-1], [1]]


def entry_ranges(counts: Counts, ml: Array, margin: float) -> tuple[Array, Array]:
    """Which entries the design leaves open, (2, d, d) for the real and the imaginary parts; and
    their ranges, (2, 2, d, d) with the lows first."""
    d = counts.design.dimension
    blind = counts.design.lab_inversion.blind_directions
    is_open = np.array([np.abs(part).max(axis=0) > 1e-7 for part in (blind.real, blind.imag)])
    if np.abs(np.einsum("kii->k", blind)).max() > 1e-7:  # the rate is open, and so is every ratio
        is_open = np.array([np.ones((d, d), bool), ~np.eye(d, dtype=bool)])
    part, row, column = np.nonzero(np.triu(is_open))
    units = np.zeros((len(part), d, d), complex)
    units[np.arange(len(part)), row, column] = np.where(part, 0.5j, 0.5)
    found = observable_ranges(counts, ml, units + units.conj().swapaxes(1, 2), margin)
    ranges = np.zeros((2, 2, d, d))
    ranges[:, part, column, row] = np.where(part, -found[::-1], found)
    ranges[:, part, row, column] = found
    return is_open, ranges


def _upper_bounds(counts: Counts, ml: Array, observables: Array, margin: float) -> Array:
    """The least bound found for each observable, whose t is its `pull`.

    `reached` is the greatest value seen at a state that fits. Each round scales the pull so that
    the next fit lands nearer the margin, until the bound is little above that value.
    """
    design, table = counts.design, counts.table
    extremes = np.linalg.eigvalsh(observables)[:, [0, -1]]
    bounds, reached = extremes[:, 1].copy(), inner(observables, ml)
    spans = np.maximum(extremes[:, 1] - extremes[:, 0], 1e-300)
    # With single projectors the quantity is a ratio, which is at most c if Tr((O - c N) rho) <= 0
    # for the normaliser N.
    normaliser = design.frame.normaliser
    least_normaliser = np.linalg.eigvalsh(normaliser)[0]
    framed = design.frame.observable_to_solver(observables)
    rho = np.tile(design.frame.to_solver(ml), (len(observables), 1, 1))
    allowed = log_likelihood(table, design.map.apply(rho[0])) - margin
    pulls = np.sqrt(2 * margin * counts.shots.mean()) * 2 / spans / inner(normaliser, rho[0])
    rows, stopping = np.arange(len(observables)), Stopping(0.02 * margin, 400)
    for _ in range(_ROUNDS):
        centred = framed[rows] - each(reached[rows]) * normaliser
        objective = NegativeLogLikelihood.of(design.map, table[None], -each(pulls[rows]) * centred)
        fit = minimise_over_states(objective, root_near(rho[rows], 0.02), stopping)
        spare = log_likelihood(table, design.map.apply(fit.rho)) - allowed
        excess = inner(centred, fit.rho) + (spare + fit.gap) / pulls[rows]
        bounds[rows] = np.minimum(
            bounds[rows], reached[rows] + np.maximum(excess, 0) / least_normaliser
        )
        found = inner(framed[rows], fit.rho) / inner(normaliser, fit.rho)
        # A state that overshoots the margin is pulled back towards ML, which is inside it.
        base = inner(observables[rows], ml)
        inside = base + (found - base) * margin / np.maximum(margin - spare, margin)
        reached[rows], rho[rows] = np.maximum(reached[rows], inside), fit.rho
        pulls[rows] *= np.clip(margin / np.maximum(margin - spare, 1e-9), 0.01, 100) ** 0.5
        slack = 0.1 * (reached[rows] - base) + 1e-4 * spans[rows]
        rows = rows[bounds[rows] - reached[rows] > slack]
        if not rows.size:
            break
    return bounds
