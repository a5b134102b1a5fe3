"""The statistic of the fit test, and what to expect of it if the model is right."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.error_bars.bootstrap import Refit, resample
from qtpipe.analysis.error_bars.contrasts import Contrasts
from qtpipe.analysis.error_bars.deviance import NullDeviances, deviance, expected_counts, fit_traits
from qtpipe.analysis.error_bars.plan import ErrorPlan, Reference, Refitter
from qtpipe.analysis.error_bars.recalibration import recalibrated
from qtpipe.analysis.error_bars.scatter import Scatter
from qtpipe.analysis.error_bars.statistics import Statistics
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array

# A state of the bracket is no guide if it trails ML by this many more standard deviations than the
# truth does in its resamples.
_RULED_OUT = 4


class FitStatistic(NamedTuple):
    """`means` are the fit's expected counts. The `deviance` includes that of a calibration."""

    means: Array
    deviance: float
    reference: NullDeviances

    @property
    def p_value(self) -> float:
        return self.reference.p_value(self.deviance)


def fit_statistic(
    counts: Counts, known: Uncertainty, plan: ErrorPlan, fitter: Refitter
) -> FitStatistic:
    """`known` has ML, and the resamples of the error bars."""
    number, of_calibration = plan.test_resamples, 0.0
    if plan.test is Reference.UNFITTED:
        means, rng = expected_counts(counts, known.ml), plan.rng("testing")
        reference = NullDeviances.about(means, resample(counts, known.ml, number, rng))
        return FitStatistic(means, float(deviance(counts, known.ml)), reference)
    own = replace(plan, resamples=number, statistics=Statistics())
    calibration, ml, typical = counts.design.calibration, known.ml, counts
    if plan.test is Reference.RECALIBRATED:
        # With a contrast for each value, most of the noise may be theirs, and resamples need it.
        contrasts = Contrasts.of(counts)
        counts, of_calibration = recalibrated(counts, fitter.refit_roughly)
        ml = fitter.refit(counts)
        typical = contrasts.as_if_exact(counts.design) if contrasts else counts
        known = Uncertainty(typical, None if contrasts else ml, own, fitter, Progress())
    elif plan.test is Reference.OWN:
        known = Uncertainty(counts, ml, own, fitter, Progress())
    reference = _reference(typical, known, fitter)
    # For a pure state, the joint fit lowers the readout error, since a slightly mixed state fits
    # the noise better. That raises the calibration's deviance through no fault of the model. So the
    # expected deviance is raised too, by at most the excess deviance of the purest resamples.
    cost_of_purity = known.resampled.purest.traits[:, 0].mean() - reference.mean
    let_off = np.clip(cost_of_purity, 0, of_calibration)
    reference = NullDeviances(reference.simulated + let_off)
    reference = reference.after_fitting(calibration.fitted_parameters if calibration else 0)
    total = float(deviance(counts, ml)) + of_calibration
    return FitStatistic(expected_counts(counts, ml), total, reference)


def _reference(counts: Counts, known: Uncertainty, fitter: Refitter) -> NullDeviances:
    design, resampled = counts.design, known.resampled
    # Few settings cannot show the rank, and the purest state may then be far from the counts.
    is_near = not design.unmeasured or _fits(
        counts, known.bracket.purest, resampled.purest, known.ml
    )
    scatters = [resampled.central, resampled.noisiest, *([resampled.purest] if is_near else [])]
    traits = fit_traits(counts, fitter.refit_roughly(counts))  # fitted just as the resamples are
    return NullDeviances.like(traits, np.concatenate([x.traits for x in scatters]))


def least_deviance(counts: Counts, refit: Refit) -> float:
    """The statistic alone, for trying another model of the same counts."""
    counts, of_calibration = recalibrated(counts, refit)
    return float(deviance(counts, refit(counts))) + of_calibration


def _fits(counts: Counts, state: Array, scatter: Scatter, ml: Array) -> bool:
    usual = np.cbrt(scatter.leads)  # which is close to normal
    most = usual.mean() + _RULED_OUT * max(usual.std(), 0.1)
    return bool(np.cbrt(deviance(counts, state) - deviance(counts, ml)) <= most)
