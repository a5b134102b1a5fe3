"""Fitting the readout error together with the state, for the fit test.

Calibration counts are noisy, and a state that is nearly pure cannot make up for a readout error
that came out too large. So the test asks whether any state and any readout explain the counts and
the calibration together. The estimates keep the calibration as it was measured.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from qtpipe.basics.limits import MAX_REFITTED_DIMENSION
from qtpipe.counts import Counts
from qtpipe.designs.calibration import Tallies
from qtpipe.designs.design import Design
from qtpipe.error_bars.deviance import deviance, row_deviances
from qtpipe.errors import InputError
from qtpipe.numerics.linalg import Array

_MOST_FITS = 150
_LEAST_COUNT = 1e-6  # keeps every entry of a matrix, and so every probability, above zero

# For a state and the calibration's probabilities: the tallies that the experiment is expected to
# add, if each shot's true outcome were known.
Implied = Callable[[Array, Array], Array]


def can_recalibrate(counts: Counts) -> bool:
    known, d = counts.design.calibration, counts.design.dimension
    return known is not None and known.redraw is not None and d <= MAX_REFITTED_DIMENSION


def recalibrated(counts: Counts, refit: Callable[[Counts], Array]) -> tuple[Counts, float]:
    """The counts behind the most likely apparatus, and the calibration's deviance from that."""
    known = counts.design.calibration
    if not (known and can_recalibrate(counts)):
        return counts, 0.0
    if not known.tallies:  # it was fitted to these counts, and is the most likely already
        return Counts(counts.design.calibrated(None), counts.table), 0.0
    tallies, design_at = known.tallies.table, known.tallies.design_at
    totals = tallies.sum(axis=-2, keepdims=True)
    is_of_contrasts = tallies.shape[-1] == 1
    implied_by = _for_contrasts(counts, known.tallies) if is_of_contrasts else _for_matrices(counts)

    def at(point: Array) -> tuple[Array, Counts, float]:
        """`point` has twice the root of each expected tally, whose noise is then about 1."""
        weights = point.reshape(tallies.shape) ** 2 / 4
        matrices = weights / weights.sum(axis=-2, keepdims=True)
        own = float(row_deviances(tallies, matrices * totals).sum())
        return matrices, Counts(design_at(matrices), counts.table), own

    def cost(point: Array) -> tuple[float, Array]:
        try:
            matrices, trial, own = at(point)
        except InputError:  # a long step has reached a singular matrix, so the search must go back
            return 10 * cost(start)[0] + 100, point - start
        rho = refit(trial)
        # The state is at its optimum, so it may be held fixed for the gradient.
        implied = tallies + implied_by(rho, matrices)
        excess = implied - matrices * implied.sum(axis=-2, keepdims=True)
        return own + float(deviance(trial, rho)), -4 * excess.ravel() / point

    from scipy.optimize import minimize

    start = 2 * np.sqrt(tallies + 0.1).ravel()
    # Far beyond these, the calibration alone refutes the readout.
    bounds = np.transpose([np.maximum(start - 6, 2 * _LEAST_COUNT**0.5), start + 6])
    options = {"maxfun": _MOST_FITS, "gtol": 0.05, "ftol": 1e-6, "maxcor": 30}
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return at(best)[1:]


def _for_matrices(counts: Counts) -> Implied:
    ideal = counts.design.without_readout

    def implied(rho: Array, matrices: Array) -> Array:
        whole = matrices if matrices.ndim == 2 else reduce(np.kron, matrices)
        true = ideal.probabilities(rho)
        joint = whole * ((counts.table / np.maximum(true @ whole.T, 1e-300)).T @ true)
        if matrices.ndim == 2:
            return joint
        n = len(matrices)
        by_bit = joint.reshape((2,) * 2 * n)
        return np.array([np.einsum(by_bit, range(2 * n), [q, n + q]) for q in range(n)])

    return implied


def _for_contrasts(counts: Counts, tallies: Tallies[Design]) -> Implied:
    strings, d = len(tallies.table), counts.design.dimension

    def at(contrast: Array) -> Design:
        return tallies.design_at((1 + np.outer(contrast, [1, -1]))[..., None] / 2)

    # Settings may have been dropped, or repeated for each input. To find the calibration of each,
    # the k-th is given a contrast of k / strings, which then shows in any state's signal.
    ideal, numbered = at(np.ones(strings)), at(np.arange(1, strings + 1) / strings)
    ket = np.random.default_rng(0).standard_normal((d, 2)) @ [1, 1j]
    full, scaled = (x.probabilities(np.outer(ket, ket.conj())) @ [1, -1] for x in (ideal, numbered))
    owners = np.rint(strings * scaled / full).astype(int) - 1

    def implied(rho: Array, chances: Array) -> Array:
        true = ideal.probabilities(rho)
        ways = np.stack([true, true[:, ::-1]], axis=1) * chances[owners]  # read rightly, wrongly
        shares = ways / np.maximum(ways.sum(axis=1, keepdims=True), 1e-300)
        found = np.zeros_like(chances)
        np.add.at(found, owners, shares @ counts.table[..., None])
        return found

    return implied
