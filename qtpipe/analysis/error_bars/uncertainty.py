"""What the counts leave uncertain, worked out once for all methods and when first needed."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.entries import Observable
from qtpipe.analysis.error_bars import ranges
from qtpipe.analysis.error_bars.bootstrap import bootstrap, resample_bracket
from qtpipe.analysis.error_bars.bracket import Bracket, find_bracket
from qtpipe.analysis.error_bars.ends import Impossible
from qtpipe.analysis.error_bars.intervals import intervals
from qtpipe.analysis.error_bars.plan import ErrorPlan, Refitter
from qtpipe.analysis.error_bars.scatter import Resampled, Scatter
from qtpipe.analysis.error_bars.statistics import Intervals
from qtpipe.analysis.error_bars.tangents import Bounds, tangents
from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array, inner
from qtpipe.core.states.quantities import is_pure
from qtpipe.estimation import Fit

# A scalar also gets a debiased value, if its bias passes this many standard errors. A smaller bias
# adds less than an eighth to the error, and would not repay a second number in the report.
_NOTABLE_BIAS = 0.5


class ErrorBars(NamedTuple):
    """Of one estimate, by statistic. NaN marks one that is undefined for it."""

    intervals: Intervals
    stderr: dict[str, Array]
    debiased: dict[str, Array] | None = None


class Uncertainty:
    """`ml` is the ML state, if that was fitted already."""

    def __init__(
        self,
        counts: Counts,
        ml: Array | None,
        plan: ErrorPlan,
        fitter: Refitter,
        progress: Progress,
    ) -> None:
        self._counts, self._plan = counts, plan
        self._fitter, self._progress = fitter, progress
        self._needed_a_range = False
        self.unbiased = Unbiased(counts, ml, plan, fitter)

    @property
    def ml(self) -> Array:
        return self.unbiased.ml

    @cached_property
    def bracket(self) -> Bracket:
        self._progress("cross-validating")
        return find_bracket(self._counts, self.ml, self._plan.rng("folds"))

    @cached_property
    def resampled(self) -> Resampled:
        refit = self._fitter.refit_roughly
        return resample_bracket(self._counts, self.bracket, refit, self._plan, self._progress)

    @cached_property
    def values(self) -> dict[str, Array]:
        """ML's value of all that gets an interval."""
        return self._plan.statistics.values(self.ml)

    @cached_property
    def tangents(self) -> dict[str, Bounds]:
        if not self._plan.tangents:
            return {}
        folds, trained = self.bracket.folds, self.bracket.trained
        if folds is None or trained is None:
            return {}
        found, unbiased = tangents(self._counts, folds, trained, self._plan), self.unbiased.fidelity
        return found | ({"fidelity": Bounds(*unbiased.interval)} if unbiased else {})

    @cached_property
    def _margin(self) -> float:
        self._needed_a_range = True
        if self._plan.has_resampled_margin:
            return ranges.resampled_margin(self.resampled, self._plan.confidence)
        return ranges.widest_margin(self._counts, self._plan.confidence)

    def observable(self, name: str, matrix: Array) -> Observable:
        """The unbiased estimate, or else ML's value with the range of the states that fit."""
        if found := self.unbiased.observable(name, matrix):
            return Observable(name=name, unbiased=True, **vars(found.quantity()))
        interval, value = self._range(matrix).tolist(), float(inner(matrix, self.ml))
        return Observable(name=name, unbiased=False, value=value, interval=interval)

    def plan_as_run(self) -> ErrorPlan:
        """Less the tangents if the counts were too few to split, and the ranges if none was due."""
        return replace(self._plan, tangents=bool(self.tangents), ranges=self._needed_a_range)

    def _range(self, matrix: Array) -> Array:
        if not self._plan.ranges:
            return np.linalg.eigvalsh(matrix)[[0, -1]]
        return ranges.observable_ranges(self._counts, self.ml, matrix[None], self._margin)[:, 0]

    @cached_property
    def shared_intervals(self) -> Intervals:
        """Those that all the estimates start from."""
        return self._resampled_intervals() if self._plan.is_complete else self._spans()

    def _resampled_intervals(self) -> Intervals:
        total = float(self._counts.shots.sum())
        found = intervals(self.values, self.resampled, self.tangents, self._plan, total)
        unbiased = self.unbiased.fidelity
        fidelities = [found["fidelity"], unbiased.interval] if unbiased else []
        possible = fidelities[:1] if isinstance(unbiased, Impossible) else fidelities
        return self._plan.statistics.reconciled(found, possible)

    def _spans(self) -> Intervals:
        """For a design that leaves the state open: intervals that span all the states that fit."""
        counts, target, found = self._counts, self._plan.statistics.target, {}
        if target is not None and is_pure(target):
            known = self.unbiased.fidelity
            found["fidelity"] = _moved_inside(known.interval if known else self._range(target))
        if self._plan.entry_ranges:
            is_open, spans = ranges.entry_ranges(counts, self.ml, self._margin)
            measured = self._resampled_intervals()
            for index, part in enumerate(("real", "imag")):
                found[part] = np.where(is_open[index], spans[:, index], measured[part])
        return found

    def intervals_around(self, rho: Array) -> Intervals:
        """Stretched to include this estimate's own values, and NaN where those are undefined."""
        values = self._plan.statistics.values(rho)
        return {
            name: np.array([np.minimum(low, values[name]), np.maximum(high, values[name])])
            for name, (low, high) in self.shared_intervals.items()
        }

    def error_bars(self, fit: Fit, progress: Progress) -> ErrorBars:
        values = self._plan.statistics.values(fit.rho)
        bars = self.intervals_around(fit.rho)
        if not self._plan.is_complete:  # a fit's scatter says nothing of what is left open
            return ErrorBars(bars, {})
        own = self.resampled.central if fit.method == "ML" else self._scatter(fit.method, progress)
        errors = (
            {x: self.resampled.stderr(x) for x in values} if fit.method == "ML" else own.deviation
        )
        biased = [
            name
            for name, value in values.items()
            if not value.ndim and abs(own.bias[name]) > _NOTABLE_BIAS * errors[name] + 1e-6
        ]
        return ErrorBars(  # adding 0 * value carries over the NaN of an undefined one
            bars,
            {name: x + 0 * values[name] for name, x in errors.items()},
            {name: self._debiased(name) + 0 * values[name] for name in biased},
        )

    def _debiased(self, name: str) -> Array:
        corrected = self.values[name] - self.resampled.central.bias[name]
        return np.clip(corrected, *self._plan.statistics.limits(name, len(self.ml)))

    def _scatter(self, method: str, progress: Progress) -> Scatter:
        plan = self._plan
        return bootstrap(
            self._counts,
            self.bracket.central,
            plan.refits_of(method),
            lambda data: self._fitter.refit(data, method),
            plan,
            plan.rng("resampling"),
            progress,
        )


def _moved_inside(interval: Array) -> Array:
    """Cut an interval to [0, 1]. One that lies outside is given half its width at the edge."""
    half = np.ptp(interval) / 2
    low, high = np.clip(interval, 0, 1)
    return np.array([min(low, 1 - half), max(high, half)]).clip(0, 1)
