"""The values and intervals of a mode's quantities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import zip_longest

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.error_bars.ends import normal_quantile
from qtpipe.core.estimators.pilot import root_near
from qtpipe.core.modes.fit import ModeFit, fit_mode
from qtpipe.core.modes.maps import DisplacedParity
from qtpipe.core.modes.properties import expectation
from qtpipe.core.modes.quantities import ModeQuantity
from qtpipe.core.numerics.linalg import Array, each, inner
from qtpipe.core.solvers.factored import minimise_over_states
from qtpipe.core.solvers.objectives import NegativeLogLikelihood
from qtpipe.core.solvers.solution import Stopping
from qtpipe.subjects.mode.linear import LocalModel

_FOR_HALVES = Stopping(0.3, 1500)
_IMPOSSIBLE = 4  # standard errors
_MOSTLY_PRIOR = 0.5
_OPEN = 1.25  # the likelihood's range, over the interval's width
_SHARES = ("fidelity", "purity")
_VAGUE = 0.6  # an interval of one of those that is wider says next to nothing
_PROBES = ("fidelity", "purity", "mean_photons")  # whether these are open tells if the state is
_MOST_RANGES = 32


def fit_halves(fit: ModeFit, rng: np.random.Generator) -> list[ModeFit]:
    """Each shot goes to one of two data sets, by the toss of a coin."""
    table = fit.measured.table
    first = rng.binomial(table.astype(np.int64), 0.5) + table % 1 / 2
    halves = (replace(fit.measured, table=x) for x in (first, table - first))
    return [fit_mode(x, fit.levels, _FOR_HALVES, fit.rho) for x in halves]


class Bars:
    def __init__(
        self, fit: ModeFit, halves: Sequence[ModeFit], inflation: float, confidence: float
    ) -> None:
        self._fit, self._inflation = fit, inflation
        self._z = normal_quantile(confidence)
        self._model = model = LocalModel(fit, halves, inflation)
        self._step, self._field_steps = model.step(fit, fit.measured.table)
        self._crossed = [
            (own.rho, own.rho + model.step(own, other.measured.table, 0.5)[0])
            for own, other in (halves, halves[::-1])
        ]
        self.is_open = False  # whether the design leaves the state open, whatever the noise

    def _centre(self, wanted: ModeQuantity, rho: Array) -> Array:
        """Where to take a tangent."""
        floor = self._model.hidden if wanted.shape == "steep" else 0
        return (rho + floor * np.eye(len(rho))) / (1 + floor * len(rho))

    def quantities(self, wanted: Mapping[str, ModeQuantity]) -> dict[str, Quantity]:
        listed = [*wanted.values()]
        gradients = np.array([x.tangent(self._centre(x, self._fit.rho)).gradient for x in listed])
        errors, shares = self._model.errors(gradients)
        found = [self._quantity(x, float(error)) for x, error in zip(listed, errors, strict=True)]
        # If these rest mostly on the prior, the likelihood says whether that is safe.
        probes = [i for i, name in enumerate(wanted) if name in _PROBES]
        if shares[probes].max() > _MOSTLY_PRIOR:
            spans = np.ptp(self._ranges(gradients[probes], errors[probes]), axis=1)
            self.is_open = bool((spans > [max(_OPEN * found[i].width, 0.1) for i in probes]).any())
        if self.is_open:
            ranges = self._ranges(gradients[:_MOST_RANGES], errors[:_MOST_RANGES])
            found = [self._left_open(*x) for x in zip_longest(found, listed, ranges)]
        named = dict(zip(wanted, found, strict=True))
        for name in (x for x in _SHARES if x in named and named[x].width > _VAGUE):
            named[name] = self._left_open(named[name], wanted[name], None)
        # A variance that may be zero would give any number of decibels.
        narrowest, rule = named["least_variance"], wanted["least_variance"]
        if narrowest.interval and narrowest.interval[0] <= rule.least:
            own = rule.tangent(self._fit.rho).value
            named["least_variance"] = replace(
                covering(narrowest, [own]), value=own, undetermined=True
            )
        return named

    def wigner_values(self, points: Array) -> list[Quantity]:
        """With a floor on their errors, for the faint tail that the levels leave out."""
        observables = (
            2 / np.pi * DisplacedParity(self._fit.levels, points).adjoint(np.eye(len(points)))
        )
        errors = self._model.errors(observables)[0]
        errors = np.maximum(errors, np.median(errors))
        wanted = (
            ModeQuantity(partial(expectation, x), "linear", -np.inf, np.inf) for x in observables
        )
        return [*map(self._quantity, wanted, errors.tolist())]

    def _left_open(
        self, quantity: Quantity, wanted: ModeQuantity, changes: Array | None
    ) -> Quantity:
        """A tangent bounds a curved quantity on one side only, so that is left undetermined."""
        if changes is None or wanted.shape != "linear":
            whole = covering(quantity, [wanted.least, wanted.most])
            return replace(whole, stderr=None, undetermined=True)
        ends = np.clip(wanted.tangent(self._fit.rho).value + changes, wanted.least, wanted.most)
        return replace(covering(quantity, ends), stderr=None)

    def _quantity(self, wanted: ModeQuantity, error: float) -> Quantity:
        """A curved quantity is read off a tangent, which may be of the same data or of others.

        The first errs to one side by some b, as it follows the noise. The second errs to the other
        by about 2b, as it is drawn from half the data. So the two bracket the truth.
        """

        def along_tangent(fitted: Array, stepped: Array) -> float:
            value, gradient = wanted.tangent(centre := self._centre(wanted, fitted))
            return value + float(inner(gradient, stepped - centre))

        rho, error = self._fit.rho, max(error, wanted.least_error)
        value = own = held_out = along_tangent(rho, rho + self._step)
        if wanted.shape != "linear":
            held_out = float(np.mean([along_tangent(*x) for x in self._crossed]))
            value = (2 * own + held_out) / 3
        if wanted.shape == "kinked":  # noise adds to it wherever W is zero, and least in the fit
            value, own = held_out, max(held_out, min(own, wanted.tangent(rho).value))
        if wanted.shape == "steep":  # a tangent that is taken off the fit lies too high
            own = min(own, wanted.tangent(rho).value)
        low, high = np.clip(sorted([own, held_out]), wanted.least, wanted.most)
        ends = np.clip([low - self._z * error, high + self._z * error], wanted.least, wanted.most)
        excess = (value - wanted.most) / error if wanted.shape == "linear" else 0
        return Quantity(
            value=value if excess > _IMPOSSIBLE else float(np.clip(value, *ends)),
            stderr=error,
            interval=ends.tolist(),
            impossible_by=excess if excess > _IMPOSSIBLE else None,
        )

    def _ranges(self, gradients: Array, errors: Array) -> Array:
        """How far each tangent can fall and rise among the states that the data allow.

        A fit that is tilted by t times a gradient bounds it, whatever t is. This tries two.
        """
        fit, measured = self._fit, self._fit.measured
        linear_map, allowed = measured.map(fit.levels), self._z**2 / 2 * self._inflation
        slopes = np.outer([-1, 1, -0.1, 0.1], allowed / errors)
        tilts = -each(slopes) * gradients
        stack = tilts.reshape(-1, fit.levels, fit.levels)
        objective = NegativeLogLikelihood.of(linear_map, measured.table[None], stack)
        roots = np.repeat(root_near(fit.rho, 0.02)[None], len(stack), axis=0)
        stopping = Stopping(0.2 * allowed, 1000)
        states = minimise_over_states(objective, roots, stopping, full_rank=True).rho
        deviances = [fit._replace(probabilities=linear_map.apply(x)).deviance for x in states]
        spare = allowed - (np.reshape(deviances, slopes.shape) - fit.deviance) / 2
        bounds = inner(gradients, states.reshape(tilts.shape) - fit.rho) + spare / slopes
        return np.transpose([bounds[::2].max(axis=0), bounds[1::2].min(axis=0)])

    def fields(self) -> dict[str, Quantity]:
        """The contrast and the offset, if they were fitted."""
        found, measured = {}, self._fit.measured
        each_one = zip(
            self._model.names, self._field_steps, self._model.field_errors(), strict=True
        )
        for name, step, error in each_one:
            value = float(getattr(measured, name) + step)
            ends = [float(value + side * self._z * error) for side in (-1, 1)]
            if measured.uncertain[name] == np.inf:
                found[name] = Quantity(value=value, stderr=float(error), interval=ends)
        return found


def covering(quantity: Quantity, values: Sequence[float] | Array) -> Quantity:
    """With an interval that reaches these values too."""
    ends = [*(quantity.interval or ()), *values]
    return replace(quantity, interval=[float(min(ends)), float(max(ends))])


def in_decibels(variance: Quantity, sign: int) -> Quantity:
    """Against the vacuum's. With `sign` -1, a variance below it is positive."""
    value, *ends = sign * 10 * np.log10(2 * np.array([variance.value, *(variance.interval or ())]))
    error = variance.stderr and float(10 / np.log(10) * variance.stderr / variance.value)
    return replace(variance, value=float(value), stderr=error, interval=sorted(map(float, ends)))
