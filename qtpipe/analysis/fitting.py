"""The fits behind a report: those that it shows, and the refits of simulated counts."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from qtpipe.analysis.request import Request
from qtpipe.core.basics.progress import Progress, listening, silent
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.solvers.solution import Stopping
from qtpipe.errors import Declined, InputError
from qtpipe.estimation import Fit, checked_method, run_method, unconverged

Fits = dict[str, Fit]
# The options that only some estimators take, and the property that tells which.
_SPECIAL_OPTIONS = {"threshold": "thresholds", "backend": "has_cvxpy", "beta": "hedges"}


@dataclass
class Fitter:
    request: Request
    warnings: list[str] = field(default_factory=list)

    def fit(self, counts: Counts, name: str, any_optimum: bool = False, **overrides: Any) -> Fit:
        """An option goes to the methods that it suits; if none does, `estimate` objects to it."""
        options, methods = self.request.options | overrides, self.request.methods
        for option, suits in _SPECIAL_OPTIONS.items():
            used_elsewhere = any(getattr(ESTIMATORS[other], suits) for other in methods)
            if not getattr(ESTIMATORS[name], suits) and (used_elsewhere or name not in methods):
                options.pop(option, None)
        estimator, checked = checked_method(name, seed=self.request.seed, **options)
        return run_method(counts, estimator, replace(checked, any_optimum=any_optimum))

    def fit_all(
        self, counts: Counts, known: Fits, progress: Progress
    ) -> tuple[Fits, dict[str, str]]:
        """The fits of the methods asked for, and the reasons of those that declined."""
        fits, declined, methods = {}, {}, self.request.methods
        for index, name in enumerate(methods):
            progress(f"fitting {name}", index / len(methods))
            try:
                with listening(partial(_relay, progress, name, index, len(methods))):
                    fits[name] = known.get(name) or self.fit(counts, name)
            except Declined as reason:
                if not self.request.skips_declined:
                    raise
                declined[name] = str(reason)
        if declined and not fits:
            raise Declined(next(iter(declined.values())))
        tolerance = self.request.options.get("tolerance", Stopping.tolerance)
        self.warnings += filter(None, (unconverged(fit, tolerance) for fit in fits.values()))
        return fits, declined

    def refit_roughly(self, counts: Counts) -> Array:
        """ML for a resample. A gap of this size is far below the noise that is being measured.

        The likelihood that a fit still lacks is about gap^2 / shots, so a large state with many
        shots can stop sooner. That moved its properties by under a tenth of their scatter.
        """
        d, shots = counts.design.dimension, counts.shots.sum(axis=-1).min()
        tolerance = max(0.03 * d, min(0.02 * float(shots) ** 0.5, d * d / 2000))
        tolerance += 4e-15 * float(shots)  # rounding hides a gap that is any smaller
        return self.refit(counts, tolerance=tolerance, any_optimum=True)

    def refit(self, counts: Counts, name: str = "ML", **overrides: Any) -> Array:
        with listening(silent):
            fit = self.fit(counts, name, backend="native", **overrides)
        if not fit.converged.all():
            self.warnings.append(
                f"some {name} fits behind the error bars or the test did not converge"
            )
        return fit.rho


def _relay(progress: Progress, name: str, index: int, of: int, done: float, task: str) -> None:
    progress(f"fitting {name}, {task}", (index + done) / of)


def fit_together(stack: Counts, request: Request) -> list[Fits]:
    """For each data set of a stack, the fits that come out as they would for it alone."""
    found: list[Fits] = [{} for _ in stack.table]
    for name in request.methods:
        if ESTIMATORS[name].seeded:
            continue
        try:
            fit = Fitter(request).fit(stack, name)
        except InputError:  # each data set then meets its own fault, or none
            continue
        for row, fits in enumerate(found):
            parts = {x: getattr(fit, x)[row] for x in ("rho", "gap", "converged", "iterations")}
            fits[name] = replace(fit, **parts, choi=None, seconds=fit.seconds / len(found))
    return found
