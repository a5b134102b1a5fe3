"""The fits behind a report: those that it shows, and the refits of simulated counts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from qtpipe.analysis.dense.results import DenseEstimate
from qtpipe.analysis.error_bars.deviance import deviance
from qtpipe.analysis.request import FitRequest
from qtpipe.core.basics.progress import Progress, listening, silent
from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import same_design
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.numerics.linalg import Array, spectrum
from qtpipe.core.solvers.objectives import log_likelihood
from qtpipe.core.states.checks import EIGENVALUE_ROUNDING
from qtpipe.errors import Declined, InputError
from qtpipe.estimation import Fit, checked_method, run_method, unconverged

Fits = dict[str, Fit]
# The options that only some estimators take, and the property that tells which.
_SPECIAL_OPTIONS = {"threshold": "thresholds", "backend": "has_cvxpy", "beta": "hedges"}


@dataclass
class Fitter:
    request: FitRequest
    methods: Sequence[str]
    warnings: list[str] = field(default_factory=list)

    def fit(self, counts: Counts, name: str, any_optimum: bool = False, **overrides: Any) -> Fit:
        """An option goes to the methods that it suits; if none does, `estimate` objects to it."""
        options, methods = self.request.fit_options | overrides, self.methods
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
        fits, declined, methods = {}, {}, self.methods
        for index, name in enumerate(methods):
            progress(f"fitting {name}", index / len(methods))
            try:
                with listening(partial(_relay, progress, name, index, len(methods))):
                    fits[name] = known.get(name) or self.fit(counts, name)
            except Declined as reason:
                if "all" not in self.request.methods:
                    raise
                declined[name] = str(reason)
        if declined and not fits:
            raise Declined(next(iter(declined.values())))
        tolerance = self.request.tolerance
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


def fit_in_batches(datasets: Sequence[Counts], fitter: Fitter) -> list[Fits]:
    """For each data set, the fits that were made in one batch with others of the same design."""
    batches: list[list[int]] = []
    for index, counts in enumerate(datasets):
        # Large data sets gain nothing from a batch, and would hold up the progress bar.
        if counts.table.size <= 2**16:
            alike = (x for x in batches[-8:] if same_design(datasets[x[0]].design, counts.design))
            if batch := next(alike, None):
                batch.append(index)
            else:
                batches.append([index])
    found: dict[int, Fits] = {}
    for batch in (x for x in batches if len(x) > 1):
        stack = Counts(datasets[batch[0]].design, np.array([datasets[x].table for x in batch]))
        found.update(zip(batch, _fit_together(stack, fitter), strict=True))
    return [found.get(index, {}) for index in range(len(datasets))]


def _fit_together(stack: Counts, fitter: Fitter) -> list[Fits]:
    """For each data set of a stack, the fits that come out as they would for it alone."""
    found: list[Fits] = [{} for _ in stack.table]
    for name in fitter.methods:
        if ESTIMATORS[name].seeded:
            continue
        try:
            fit = fitter.fit(stack, name)
        except InputError:  # each data set then meets its own fault, or none
            continue
        for row, fits in enumerate(found):
            parts = {x: getattr(fit, x)[row] for x in ("rho", "gap", "converged", "iterations")}
            fits[name] = replace(fit, **parts, choi=None, seconds=fit.seconds / len(found))
    return found


def summary_of(fit: Fit, counts: Counts | None = None) -> DenseEstimate:
    """What is said of any fit of one data set. With its `counts`, that includes the likelihood."""
    eigenvalues = spectrum(fit.rho)
    return DenseEstimate(
        spectrum=eigenvalues,
        physical=bool(eigenvalues[-1] >= -EIGENVALUE_ROUNDING),
        gap=None if np.isnan(fit.gap) else float(fit.gap),
        converged=bool(fit.converged),
        iterations=int(fit.iterations),
        seconds=fit.seconds,
        log_likelihood=_log_likelihood(fit.rho, counts) if counts else None,
        threshold=None if fit.threshold is None else float(fit.threshold),
    )


def _log_likelihood(rho: Array, counts: Counts) -> float | None:
    chances = counts.design.probabilities(rho)
    if not (chances.min() > -EIGENVALUE_ROUNDING and (chances[counts.table > 0] > 0).all()):
        return None
    if counts.design.stand_in_contrast is None:
        return float(log_likelihood(counts.table, chances))
    # Values with standard errors have the normal one, which is minus half of chi-squared.
    return float(-deviance(counts, rho) / 2)
