"""The steps of a mode's analysis: levels, fit, test, error bars, and the doubts about them."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from qtpipe.analysis.comparison import Changes, difference, reported_changes
from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.plan import AnalysisPlan
from qtpipe.analysis.results import Result
from qtpipe.core.basics.progress import Progress
from qtpipe.core.modes.fit import ModeFit, fit_mode
from qtpipe.core.modes.measurements import Parity
from qtpipe.core.modes.properties import narrowest_phase
from qtpipe.core.modes.quantities import reported
from qtpipe.core.modes.simulate import square_grid
from qtpipe.core.numerics.threads import one_blas_thread
from qtpipe.core.solvers.solution import Stopping
from qtpipe.data.dataset import ReadMode
from qtpipe.errors import Declined
from qtpipe.subjects.mode import conventions, doubts
from qtpipe.subjects.mode.bars import Bars, covering, fit_halves, in_decibels
from qtpipe.subjects.mode.estimates import estimate_of, other_estimates
from qtpipe.subjects.mode.goodness import ResidualTest, agreement, fitted_parameters, mean_square
from qtpipe.subjects.mode.levels import Ladder, climb
from qtpipe.subjects.mode.request import ModeRequest
from qtpipe.subjects.mode.results import ModeFitTest, ModeResult, ModeTarget, Observed


class ModePlan(AnalysisPlan):
    data: ReadMode
    request: ModeRequest
    _make_bars: Callable[[], Bars]  # once it has run. They are too large to keep in a series.

    def __init__(self, data: ReadMode, request: ModeRequest, target: ModeTarget | None) -> None:
        super().__init__(data, request, data.measured.describe())
        self._target, self._wanted = target, target.state if target else None

    def work(self, progress: Progress) -> ModeResult:
        choosing, fitting, bounding, checking = progress.split(3, 3, 3, 1)
        request, target = self.request, self._wanted
        with one_blas_thread():
            ladder = climb(self.data.measured, request.levels, target, choosing)
            rough, began = ladder.chosen, time.perf_counter()
            fitting(f"fitting {rough.levels} levels")
            stopping = Stopping(request.tolerance, request.max_iterations)
            fit = fit_mode(rough.measured, rough.levels, stopping, rough.rho)
            seconds = time.perf_counter() - began
            fitting("fitting halves of the data", 0.5)
            halves = fit_halves(fit, np.random.default_rng(request.seed))
        parameters = fitted_parameters(fit, halves)
        fit, halves = _with_the_residuals_noise(fit, halves, parameters)
        agreed = agreement(fit, parameters)
        bounding("error bars")
        inflation = 1 if agreed.is_consistent else agreed.inflation
        self._make_bars = partial(Bars, fit, halves, inflation, request.confidence)
        bars = self._make_bars()
        found = bars.quantities(reported(fit.levels, target))
        checking("checking")
        with one_blas_thread():
            found, against = self._doubted(fit, ladder, agreed, found)
            others, declined = other_estimates(fit, request, target, checking)
        estimates = {"ML": estimate_of(fit, target, seconds)} | others
        self.warnings += [*against, *doubts.on_what_is_open(found, bars.is_open)]
        self.warnings += [
            f"{name} did not converge to the tolerance {request.tolerance:g}; raise max_iterations"
            for name, x in estimates.items()
            if not x.converged
        ]
        if target is not None:
            width = found["fidelity"].width
            self.warnings += conventions.on_the_orientation(fit.rho, target, width)
        return ModeResult(
            **self.heading(fit.measured.size),
            **_quantity_fields(found | bars.fields(), fit),
            **_data_fields(fit, agreed),
            estimates=estimates,
            declined=declined,
            corrections=self.account.corrections,
            target=self._target,
            levels=fit.levels,
            levels_chosen=not request.levels,
            is_sound=not against,
        )

    def _doubted(
        self,
        fit: ModeFit,
        ladder: Ladder,
        agreed: ResidualTest,
        found: dict[str, Quantity],
    ) -> tuple[dict[str, Quantity], list[str]]:
        """The quantities, widened if they depend on the levels, and the warnings against them."""
        target, is_misfit = self._wanted, not agreed.is_consistent
        on_levels = doubts.on_other_levels(ladder, target, is_misfit)
        of_levels = [*doubts.on_the_levels(ladder, on_levels, found, is_misfit)]
        if of_levels or is_misfit:
            found = {
                name: covering(x, [own.get(name, 0.0) for own in on_levels.values()])
                for name, x in found.items()
            }
        others = () if ladder.is_given and ladder.is_too_short else self.data.others
        return found, [
            *filter(None, [self.data.doubt]),
            *doubts.on_the_residuals(fit, agreed),
            *doubts.on_the_variances(found),
            *conventions.on_other_readings(fit, others, target, is_misfit),
            *of_levels,
            *doubts.on_the_reach(fit, target),
            *doubts.on_the_contrast(fit),
        ]

    def changes(self, other: Self, results: Sequence[Result]) -> Changes:
        """The reported quantities are blind to the phase, so the Wigner functions join them."""
        levels = max(x.levels for x in results if isinstance(x, ModeResult))
        radius = np.sqrt(levels)
        grid = square_grid(radius, 2 * min(int(radius / 0.3), 10) + 1)
        points = grid[np.abs(grid) <= radius]
        first, second = (x._make_bars().wigner_values(points) for x in (self, other))
        found = reported_changes(results).differences + [
            difference(f"W({z.real:z.2f}{z.imag:+z.2f}i)", x, y, self.request.confidence)
            for z, x, y in zip(points, first, second, strict=True)
        ]
        return Changes(found, len(found), "quantities and values of the Wigner function")

    def how_intervals_are_made(self) -> str:
        return (
            "Each quantity was moved from ML's value by one regularised Newton step that ignores "
            "positivity, and its error is from the Fisher information. For those that are not "
            "linear in the state, the interval also spans the value from held-out halves."
        )


def _quantity_fields(found: dict[str, Quantity], fit: ModeFit) -> dict[str, Any]:
    return {
        "squeezing": in_decibels(found.pop("least_variance"), -1),
        "antisqueezing": in_decibels(found.pop("most_variance"), 1),
        "squeezing_degrees": float(np.degrees(narrowest_phase(fit.rho))),
        "photon_numbers": [found.pop(str(n)) for n in range(fit.levels)],
    } | found


def _data_fields(fit: ModeFit, agreed: ResidualTest) -> dict[str, Any]:
    measured = fit.measured
    noise = measured.noise if isinstance(measured, Parity) else None
    x, y, values = (part.ravel() for part in measured.picture())
    return {
        "measurement": measured.kind,
        "noise": noise,
        "observed": Observed(x=x, y=y, values=values, residuals=agreed.residuals.ravel()),
        "goodness_of_fit": ModeFitTest(
            deviance=agreed.chi_squared,
            expected=agreed.expected,
            p_value=agreed.p_value,
            consistent=agreed.is_consistent,
            worst_settings=[],
            inflation=agreed.inflation,
            noise_is_fitted=noise is not None,
        ),
    }


def _with_the_residuals_noise(
    fit: ModeFit, halves: list[ModeFit], parameters: float
) -> tuple[ModeFit, list[ModeFit]]:
    """Values that came with no errors get those of the fit that is reported."""
    if not (isinstance(measured := fit.measured, Parity) and measured.noise):
        return fit, halves
    if parameters > min(2 * len(measured.points) / 3, len(measured.points) - 15):
        raise Declined(
            f"{len(measured.points)} values are too few to tell their noise from the residuals; "
            "give --shots, or a column stderr"
        )
    again = measured.with_noise(measured.noise * np.sqrt(mean_square(fit, parameters)))
    factor = again.shots / measured.shots
    scaled = [
        x._replace(measured=replace(x.measured, table=factor * x.measured.table)) for x in halves
    ]
    return fit._replace(measured=again, gap=fit.gap * float(factor.max())), scaled
