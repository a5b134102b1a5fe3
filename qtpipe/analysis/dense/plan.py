"""The steps from a table of counts to the result on a state or a channel."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from qtpipe.analysis.comparison import Changes, reported_changes
from qtpipe.analysis.corrections import corrections_in
from qtpipe.analysis.dense import forecast
from qtpipe.analysis.dense.changes import Side, dense_changes
from qtpipe.analysis.dense.explanations import OwnFaults
from qtpipe.analysis.dense.fitting import Fits, Fitter, fit_in_batches, summary_of
from qtpipe.analysis.dense.goodness import fit_test, warnings_without_a_fit
from qtpipe.analysis.dense.guests import faults_of, whose_intervals
from qtpipe.analysis.dense.opened import OpenedTarget
from qtpipe.analysis.dense.results import DenseEstimate, DenseResult
from qtpipe.analysis.error_bars.plan import ErrorPlan, plan_error_bars
from qtpipe.analysis.error_bars.shadows import MANY_SHOTS, Shadows
from qtpipe.analysis.error_bars.statistics import Statistics
from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.analysis.plan import NOT_WHOLE, AnalysisPlan, Guest
from qtpipe.analysis.post_selection import post_selection, unconditional_fidelity
from qtpipe.analysis.request import FitRequest
from qtpipe.analysis.results import Result, as_sentence
from qtpipe.core.basics.limits import MAX_RANDOMISED_ENTRIES, default_resamples
from qtpipe.core.basics.options import options_in
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts, is_whole, without_empty_settings
from qtpipe.core.designs.design import Design
from qtpipe.core.estimators.catalog import ESTIMATORS, methods_for
from qtpipe.core.estimators.forecast import FitCosts
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.threads import most_at_once, one_blas_thread
from qtpipe.core.states.quantities import is_pure
from qtpipe.errors import Declined, InputError
from qtpipe.estimation import Fit

_NO_FIDELITY = (
    "no fidelity is given: without a fit, the target must be pure and the settings must measure "
    "all of it; leave out --method none for the range that fits the counts"
)
_PARTIAL = "by design, these settings do not determine the whole {}"


class DensePlan(AnalysisPlan):
    """A subject supplies the class attributes and the methods at the end."""

    data: Counts  # as read; `counts` is the same without any empty settings
    request: FitRequest

    shadows: ClassVar[type[Shadows]]
    # Why these settings cannot be a uniform draw, given how often each was drawn, if that is known.
    why_not_random: ClassVar[Callable[[Design, Array | None], str | None]]
    faults: ClassVar[OwnFaults]
    components = "Pauli strings"
    too_large_for_bars = "at this size most error bars are slow"

    def __init__(
        self,
        given: Counts,
        request: FitRequest,
        target: OpenedTarget | None,
        statistics: Statistics,
    ) -> None:
        self.counts = without_empty_settings(given.design, given.table, given.shots > 0)
        super().__init__(given, request, self.counts.design.describe())
        self.target, self.statistics, self.known_fits = target, statistics, Fits()
        self.guests: Sequence[Guest] = ()
        self._on_guests: list[str] = []
        self.is_randomised = self._is_randomised()
        self.methods = self.methods_of(request)
        self.bars = self.bars_for(request)
        self.warnings += self._early_warnings()

    def methods_of(self, request: FitRequest) -> tuple[str, ...]:
        if "all" in request.methods:
            return methods_for(self.counts.design.space.noun)
        return tuple(dict.fromkeys(x for x in request.methods if x != "none"))

    def bars_for(self, request: FitRequest) -> ErrorPlan:
        resamples = self.default_resamples() if request.bootstrap is None else request.bootstrap
        return plan_error_bars(
            self.counts,
            self.account,
            self.statistics,
            confidence=request.confidence,
            seed=request.seed,
            resamples=resamples if self.methods else 0,
            fits_ml="ML" in self.methods_of(request),
            has_fits=bool(self.methods),
            shadows=self.shadows if self.is_randomised else None,
        )

    def obstacle_to_randomness(self) -> str | None:
        if (size := self.data.table.size) > MAX_RANDOMISED_ENTRIES:
            most = MAX_RANDOMISED_ENTRIES
            return f"the settings times the outcomes are {size:,}, and the limit is {most:,}"
        shots = self.counts.shots
        # Settings with few shots suggest that each shot drew its own, so their numbers tell too.
        draws = shots / np.median(shots) if shots.min() < MANY_SHOTS else None
        return type(self).why_not_random(self.counts.design, draws)

    def _is_randomised(self) -> bool:
        """A file of shadows declares it too, but is not refused if its settings say otherwise."""
        declared = self.request.randomised
        if not (self.account.randomised if declared is None else declared):
            return False
        if (obstacle := self.obstacle_to_randomness()) and declared:
            raise InputError(f"--randomised does not apply: {obstacle}")
        return not obstacle

    def _early_warnings(self) -> Iterator[str]:
        design, is_random = self.counts.design, self.is_randomised or self.account.randomised
        if design.unmeasured and (self.methods or not is_random) and not self._is_partial():
            yield (
                f"the design does not measure {design.unmeasured}, so other {design.space.noun}s "
                f"may fit the counts as well as the estimate does{self.remedy_for_openness()}"
            )
        if not self.methods and self.target and not is_pure(self.target.matrix):
            yield "the fidelity to a mixed target needs a fit, and --method none makes none"
        yield from self._on_idle_options()
        if not is_whole(self.data.table):
            yield NOT_WHOLE

    def _is_partial(self) -> bool:
        """Whether the settings were meant to leave the matrix open. A marginal's never are."""
        purpose = self.account.purpose
        return bool(purpose and purpose.is_partial and not self.account.marginals)

    def _on_idle_options(self) -> Iterator[str]:
        """A threshold or a beta that suits none of the methods is an error of the first fit."""
        asked = self.request.fit_options | {"bootstrap": self.request.bootstrap}
        if self.methods and "none" in self.request.methods:
            yield "--method none has no effect beside other methods"
        # Even with no method, ML is fitted for these.
        may_fit = self.is_randomised or self.counts.design.calibration or not self.bars.is_complete
        for name, option in options_in(self.request).items():
            if not option.asks_for_something(asked.get(name)):
                continue
            if not self.methods and not (may_fit and name in ("tolerance", "max_iterations")):
                yield f"{option.as_flag(name)} has no effect with --method none"
            elif name == "loss" and not any(ESTIMATORS[x].seeded for x in self.methods):
                yield "loss has no effect, since none of these methods cross-validates"

    @cached_property
    def costs(self) -> FitCosts:
        return FitCosts(self.counts)

    def seconds(self) -> float:
        return self._seconds_for(self.request)

    def quicker(self) -> dict[str, float]:
        return forecast.quicker(self.costs, self.request, self.methods, self._seconds_for)

    def _seconds_for(self, request: FitRequest) -> float:
        methods, bars = self.methods_of(request), self.bars_for(request)
        return forecast.seconds(self.costs, request, methods, bars) + self.own_seconds(bars)

    def how_intervals_are_made(self) -> str:
        ours = self.bars.description(self.counts.design.space.noun)
        return " ".join([ours, *map(as_sentence, self._on_guests)]).strip()

    def invite(self, guests: Sequence[Guest]) -> None:
        self.guests = guests

    @classmethod
    def share_work(cls, plans: Sequence[Self]) -> None:
        found = fit_in_batches([x.data for x in plans], plans[0].fitter())
        for plan, fits in zip(plans, found, strict=True):
            plan.known_fits = fits

    def changes(self, other: Self, results: Sequence[Result]) -> Changes:
        sides = [Side(x.counts, x.bars, x.fitter()) for x in (self, other)]
        found = dense_changes(sides, self.component, self.components)
        own = reported_changes(results)  # of any observables
        return found._replace(
            differences=found.differences + own.differences, compared=found.compared + own.compared
        )

    def fitter(self) -> Fitter:
        return Fitter(self.request, self.methods, self.warnings)

    def work(self, progress: Progress) -> DenseResult:
        # Where fits run side by side, the idle threads of BLAS would spin and take their cores.
        with one_blas_thread() if most_at_once(self.counts.design.dimension) > 1 else nullcontext():
            return self._work(progress)

    def _work(self, progress: Progress) -> DenseResult:
        counts, bars, fitter = self.counts, self.bars, self.fitter()
        shares = (1, 7, 2 * len(self.methods) - 2) if bars.resamples else (8, 1, 0)
        fitting, resampling, scattering, testing = progress.split(*shares, 1)
        fits, declined = fitter.fit_all(counts, self.known_fits, fitting)
        ml = fits["ML"].rho if "ML" in fits else fitter.refit(counts) if bars.test else None
        if fits and not bars.resamples and self.request.bootstrap is None:
            self.warnings.append(f"{self.too_large_for_bars}; ask with --bootstrap 30")
        uncertainty = Uncertainty(counts, ml, bars, fitter, resampling)
        unbiased, parts = uncertainty.unbiased, scattering.split(*[1] * len(fits))
        estimates = {
            name: self._estimate(fit, uncertainty, part)
            for (name, fit), part in zip(fits.items(), parts, strict=True)
        }
        any_fit = next((x.rho for x in fits.values()), None) if ml is None else ml
        self.warnings += self.on_conventions(any_fit, unbiased)
        if bars.test:
            test = fit_test(counts, self.account, uncertainty, bars, fitter, self.faults, testing)
        else:
            test = None
            self.warnings += warnings_without_a_fit(counts, self.account)
        shared = replace(
            self._without_estimates(unbiased),
            estimates=estimates,
            declined=declined,
            goodness_of_fit=test,
        )
        result = self.result(shared, uncertainty, ml)
        if self.target and not fits and not result.unbiased_fidelity:
            self.warnings.append(_NO_FIDELITY)
        # A manifest knows whether its settings are random.
        is_known = self.account.purpose and not (self.account.randomised or self.is_randomised)
        self.warnings += [*([] if is_known else self.on_randomness()), *unbiased.warnings]
        caveats = list(unbiased.caveats)
        if self._is_partial() and not bars.is_complete:
            caveats.append(_PARTIAL.format(counts.design.space.noun))
            if self.target and fits and not result.unbiased_fidelity:
                self.warnings.append("these settings give no unbiased fidelity to this target")
        for text, is_serious in self.known_failures(result):
            (self.warnings if is_serious else caveats).append(text)
        self.bars = uncertainty.plan_as_run()
        result = self._with_guests(result, uncertainty)
        return replace(result, caveats=[*caveats, *self._on_guests] or None)

    def _with_guests(self, result: DenseResult, uncertainty: Uncertainty) -> DenseResult:
        """They come last, so that nothing else in the report rests on them."""
        estimates, declined = dict(result.estimates), dict(result.declined)
        for guest in self.guests:
            try:
                estimates[guest.name] = self._estimate_of(guest, uncertainty)
            except Declined as reason:
                declined[guest.name] = str(reason)
                self.warnings.append(f"{guest.name} gave no estimate: {reason}")
        return replace(result, estimates=estimates, declined=declined)

    def _estimate_of(self, guest: Guest, uncertainty: Uncertainty) -> DenseEstimate:
        fit, level, unbiased = guest.fit(self.counts), self.bars.confidence, uncertainty.unbiased
        self.warnings += faults_of(fit, self.counts.design)
        try:
            own = guest.intervals(self.counts, self.statistics, level)
        except Declined as reason:  # its estimate stands even so
            own = {}
            self.warnings.append(f"{guest.name} gave no intervals: {reason}")
        ours = uncertainty.intervals_around(fit.rho) if self.bars.resamples and not own else {}
        if intervals := self.named(own or ours):
            self._on_guests.append(whose_intervals(guest.name, bool(own), level))
        shared = replace(summary_of(fit, self.counts), intervals=intervals or None)
        estimate = self.estimate(fit.rho, shared, unbiased).without_standard_errors()
        return self._marked_if_open(estimate, set() if own else {*intervals}, unbiased)

    def _estimate(self, fit: Fit, uncertainty: Uncertainty, progress: Progress) -> DenseEstimate:
        shared = summary_of(fit, self.counts)
        if self.bars.resamples:
            intervals, stderr, debiased = uncertainty.error_bars(fit, progress)
            shared = replace(
                shared,
                intervals=self.named(intervals),
                stderr=self.named(stderr, are_errors=True),
                debiased=None if debiased is None else self.named(debiased),
            )
        estimate = self.estimate(fit.rho, shared, uncertainty.unbiased)
        return self._marked_if_open(estimate, {*(shared.intervals or ())}, uncertainty.unbiased)

    def _marked_if_open(
        self, estimate: DenseEstimate, bounded: set[str], unbiased: Unbiased
    ) -> DenseEstimate:
        """`bounded` are the properties whose intervals span all the matrices that fit."""
        if self.bars.is_complete:
            return estimate
        if unbiased.fidelity:
            bounded = bounded | {x for x in estimate.properties if x.endswith("fidelity")}
        present = (x for x in estimate.properties if vars(estimate)[x] is not None)
        return replace(estimate, undetermined=[x for x in present if x not in bounded])

    def _without_estimates(self, unbiased: Unbiased) -> DenseResult:
        design, account, level = self.counts.design, self.account, self.bars.confidence
        fidelity, method = unbiased.fidelity_and_method
        corrections = corrections_in(design, account.qubits) + self.own_corrections()
        return DenseResult(
            **self.heading(float(self.counts.shots.sum())),
            bootstrap=self.bars.resamples,
            dimension=design.dimension,
            levels=design.labels.levels,
            estimates={},
            corrections=corrections + account.corrections,
            calibration=design.calibration.note if design.calibration else None,
            post_selection=post_selection(account.selection, design.lossy),
            randomised=self.is_randomised or None,
            ls_fidelity=unbiased.ls_fidelity.quantity() if unbiased.ls_fidelity else None,
            unbiased_fidelity=fidelity.quantity(method) if fidelity else None,
            unconditional_fidelity=unconditional_fidelity(account.selection, fidelity, level),
        )

    # What a subject supplies.

    @abstractmethod
    def named(self, values: dict[str, Array], are_errors: bool = False) -> dict[str, Any]:
        """The statistics that are defined, or their intervals or errors, by an estimate's names."""

    @abstractmethod
    def estimate(self, rho: Array, shared: DenseEstimate, unbiased: Unbiased) -> DenseEstimate:
        """`shared`, with the matrix `rho` and its properties."""

    @abstractmethod
    def result(
        self, shared: DenseResult, uncertainty: Uncertainty, ml: Array | None
    ) -> DenseResult:
        """`shared`, with the target and the subject's own quantities."""

    @abstractmethod
    def on_conventions(self, rho: Array | None, unbiased: Unbiased) -> list[str]:
        """Warnings that the target may be meant in another convention. `rho` is a fit, if any."""

    @abstractmethod
    def on_randomness(self) -> list[str]:
        """Warnings that --randomised would help, or that it does not."""

    @abstractmethod
    def known_failures(self, result: Any) -> Iterator[tuple[str, bool]]:
        """Where these intervals fail in docs/coverage.md, and whether that needs a warning."""

    def component(self, letters: str) -> tuple[str, int]:
        """What a Pauli string of the matrix is called, and the sign with which it gives that."""
        return letters, 1

    def default_resamples(self) -> int:
        return default_resamples(self.counts.design.dimension)

    def remedy_for_openness(self) -> str:
        """The end of the warning on an incomplete design."""
        return ""

    def own_corrections(self) -> list[str]:
        return []

    def own_seconds(self, bars: ErrorPlan) -> float:
        return 0.0


def defined(values: dict[str, Array]) -> dict[str, Any]:
    """Without those that are undefined, and with floats for the scalars."""
    return {k: x if np.ndim(x) else float(x) for k, x in values.items() if np.isfinite(x).all()}
