"""What the counts leave uncertain, worked out once for all methods and when first needed."""

from functools import cached_property
from typing import Any

import numpy as np

from qtpipe.analysis.error_bars import ranges
from qtpipe.analysis.error_bars.bootstrap import Resampled, Scatter, bootstrap
from qtpipe.analysis.error_bars.bracket import Bracket, find_bracket
from qtpipe.analysis.error_bars.consistency import consistent
from qtpipe.analysis.error_bars.ends import Impossible
from qtpipe.analysis.error_bars.goal import Goal, Refitter
from qtpipe.analysis.error_bars.intervals import Intervals, intervals
from qtpipe.analysis.error_bars.tangents import Bounds, tangents
from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.core.basics.limits import MAX_ENTRY_RANGE_DIMENSION
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array, inner
from qtpipe.core.states.quantities import is_pure, possible_values
from qtpipe.estimation import Fit

# These also get a debiased value, if their bias passes this many standard errors. A smaller bias
# adds less than an eighth to the error, and would not repay a second number in the report.
_CORRECTED = ("fidelity", "purity", "entropy", "concurrence", "negativity")
_NOTABLE_BIAS = 0.5
# The margin of log-likelihood in ranges.py is taken from the resamples if there are this many. With
# fewer, each state of the bracket has under ten, which is too few for a quantile.
_FEWEST_FOR_A_MARGIN = 30


class Uncertainty:
    """`ml` is the ML state, if that was fitted already."""

    def __init__(
        self, counts: Counts, ml: Array | None, goal: Goal, fitter: Refitter, progress: Progress
    ) -> None:
        self._counts, self._goal = counts, goal
        self._fitter, self._progress = fitter, progress
        self._steps: set[str] = set()
        self.unbiased = Unbiased(counts, ml, goal, fitter)

    @property
    def ml(self) -> Array:
        return self.unbiased.ml

    @cached_property
    def bracket(self) -> Bracket:
        self._progress("cross-validating")
        return find_bracket(self._counts, self.ml, self._goal.rng("folds"))

    @cached_property
    def resampled(self) -> Resampled:
        refit = self._fitter.refit_roughly
        return Resampled.of(self._counts, self.bracket, refit, self._goal, self._progress)

    @cached_property
    def values(self) -> dict[str, Array]:
        """ML's value of all that gets an interval."""
        return self._goal.values(self.ml)

    @cached_property
    def tangents(self) -> dict[str, Bounds]:
        folds, trained = self.bracket.folds, self.bracket.trained
        if folds is None or trained is None or self._counts.design.unmeasured:
            return {}
        found, unbiased = tangents(self._counts, folds, trained, self._goal), self.unbiased.fidelity
        return found | ({"fidelity": Bounds(*unbiased.interval)} if unbiased else {})

    @property
    def _has_a_resampled_margin(self) -> bool:
        return self._goal.resamples >= _FEWEST_FOR_A_MARGIN

    @cached_property
    def _margin(self) -> float:
        self._steps.add("ranges")
        if self._has_a_resampled_margin:
            return ranges.resampled_margin(self.resampled, self._goal.confidence)
        return ranges.widest_margin(self._counts, self._goal.confidence)

    def observable(self, name: str, matrix: Array) -> dict[str, Any]:
        """The unbiased estimate, or else ML's value with the range of the states that fit."""
        if found := self.unbiased.observable(name, matrix):
            return {"name": name, "unbiased": True} | found.entry()
        interval = self._range(matrix)
        value = float(inner(matrix, self.ml))
        return {"name": name, "unbiased": False, "value": value, "interval": interval.tolist()}

    def steps_taken(self) -> str:
        """How the intervals were made so far, as sentences. It is empty if none was."""
        resamples = f"{self._goal.resamples} parametric bootstrap resamples"
        margin = resamples if self._has_a_resampled_margin else "the chi-squared law"
        sentences = {
            "bootstrap": f"They come from {resamples} of three {self._goal.subject}s that bracket "
            "the spectrum, and are corrected for bias.",
            "tangents": "They are extended by bounds from held-out counts.",
            "ranges": "Where the settings leave a quantity open, they span the likelihood region, "
            f"whose size comes from {margin}.",
        }
        return " ".join(text for step, text in sentences.items() if step in self._steps)

    def _range(self, matrix: Array) -> Array:
        if not ranges.can_give_ranges(self._counts):
            return np.linalg.eigvalsh(matrix)[[0, -1]]
        return ranges.observable_ranges(self._counts, self.ml, matrix[None], self._margin)[:, 0]

    @cached_property
    def _intervals(self) -> Intervals:
        return self._spans() if self._counts.design.unmeasured else self._resampled_intervals()

    def _resampled_intervals(self) -> Intervals:
        self._steps |= {"bootstrap", "tangents"} if self.tangents else {"bootstrap"}
        total = float(self._counts.shots.sum())
        found = intervals(self.values, self.resampled, self.tangents, self._goal, total)
        unbiased = self.unbiased.fidelity
        fidelities = [found["fidelity"], unbiased.interval] if unbiased else []
        return consistent(found, fidelities[:1] if isinstance(unbiased, Impossible) else fidelities)

    def _spans(self) -> Intervals:
        """For a design that leaves the state open: intervals that span all the states that fit."""
        counts, target, found = self._counts, self._goal.target, {}
        if target is not None and is_pure(target):
            known = self.unbiased.fidelity
            found["fidelity"] = _moved_inside(known.interval if known else self._range(target))
        has_entries = "real" in self.values and len(self.ml) <= MAX_ENTRY_RANGE_DIMENSION
        if has_entries and ranges.can_give_ranges(counts):
            is_open, spans = ranges.entry_ranges(counts, self.ml, self._margin)
            measured = self._resampled_intervals()
            for index, part in enumerate(("real", "imag")):
                found[part] = np.where(is_open[index], spans[:, index], measured[part])
        return found

    def intervals_around(self, rho: Array) -> Intervals:
        """Stretched to include this estimate's own values, and NaN where those are undefined."""
        values = self._goal.values(rho)
        return {
            name: np.array([np.minimum(low, values[name]), np.maximum(high, values[name])])
            for name, (low, high) in self._intervals.items()
        }

    def error_bars(self, fit: Fit, progress: Progress) -> dict[str, dict[str, Array]]:
        """`intervals`, `stderr` and `debiased`, for what is defined for this estimate."""
        values = self._goal.values(fit.rho)
        bars = self.intervals_around(fit.rho)
        if self._counts.design.unmeasured:  # a fit's scatter says nothing of what is left open
            return {"intervals": bars, "stderr": {}}
        own = self.resampled.central if fit.method == "ML" else self._scatter(fit.method, progress)
        errors = (
            {x: self.resampled.stderr(x) for x in values} if fit.method == "ML" else own.deviation
        )
        biased = [
            name
            for name in _CORRECTED
            if name in values and abs(own.bias[name]) > _NOTABLE_BIAS * errors[name] + 1e-6
        ]
        return {  # adding 0 * value carries over the NaN of an undefined one
            "intervals": bars,
            "stderr": {name: x + 0 * values[name] for name, x in errors.items()},
            "debiased": {name: self._debiased(name) + 0 * values[name] for name in biased},
        }

    def _debiased(self, name: str) -> Array:
        corrected = self.values[name] - self.resampled.central.bias[name]
        return np.clip(corrected, *possible_values(name, len(self.ml), self._goal.dims))

    def _scatter(self, method: str, progress: Progress) -> Scatter:
        goal = self._goal
        # The methods that fit several times over get fewer resamples.
        number = max(goal.resamples // (4 if method in ("cvML", "rankML") else 1), 10)
        return bootstrap(
            self._counts,
            self.bracket.central,
            number,
            lambda data: self._fitter.refit(data, method),
            goal,
            goal.rng("resampling"),
            progress,
        )


def _moved_inside(interval: Array) -> Array:
    """Cut to the range of a fidelity. One that lies beyond keeps half its width, and not none."""
    half = np.ptp(interval) / 2
    low, high = np.clip(interval, 0, 1)
    return np.array([min(low, 1 - half), max(high, half)]).clip(0, 1)
