"""The statistic of the fit test, and what to expect of it if the model is right."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtpipe.basics.limits import resamples_for_the_test
from qtpipe.basics.progress import Progress
from qtpipe.counts import Counts
from qtpipe.error_bars.bootstrap import Refit, Scatter, resample
from qtpipe.error_bars.deviance import NullDeviances, deviance, expected_counts, fit_traits
from qtpipe.error_bars.goal import Goal, Refitter
from qtpipe.error_bars.recalibration import can_recalibrate, recalibrated
from qtpipe.error_bars.uncertainty import Uncertainty
from qtpipe.numerics.linalg import Array

# A state of the bracket is no guide if it trails ML by this many more standard deviations than the
# truth does in its resamples.
_RULED_OUT = 4
# A readout that is fitted with a pure state leaves that state a little too mixed, and its resamples
# then fit too well. This share of the calibration's deviance makes up for it. With none, a perfect
# four-qubit GHZ state got p < 0.05 in 10% of data sets.
_LET_OFF = 0.35


class FitStatistic(NamedTuple):
    """`means` are the fit's expected counts. The `deviance` includes that of a calibration."""

    means: Array
    deviance: float
    reference: NullDeviances

    @property
    def p_value(self) -> float:
        return self.reference.p_value(self.deviance)


def fit_statistic(counts: Counts, known: Uncertainty, goal: Goal, fitter: Refitter) -> FitStatistic:
    """The resamples that are `known` from the error bars serve, if they are enough."""
    number, of_calibration = resamples_for_the_test(counts.design.dimension), 0.0
    if not goal.refits_the_test:
        means, rng = expected_counts(counts, known.ml), goal.rng("testing")
        reference = NullDeviances.about(means, resample(counts, known.ml, number, rng))
        return FitStatistic(means, float(deviance(counts, known.ml)), reference)
    own = replace(goal, resamples=2 * number, has_statistics=False)
    if can_recalibrate(counts):
        counts, of_calibration = recalibrated(counts, fitter.refit_roughly)
        known = Uncertainty(counts, fitter.refit(counts), own, fitter, Progress())
    elif goal.resamples < own.resamples:
        known = Uncertainty(counts, known.ml, own, fitter, Progress())
    observed, resampled = float(deviance(counts, known.ml)), known.resampled
    scatters = [resampled.central, resampled.noisiest]
    # Few settings cannot show the rank, and the purest state may then be far from the counts.
    if not counts.design.unmeasured or _fits(
        counts, known.bracket.purest, resampled.purest, observed
    ):
        scatters.append(resampled.purest)
    traits = fit_traits(counts, fitter.refit_roughly(counts))  # fitted just as the resamples are
    reference = NullDeviances.like(traits, np.concatenate([x.traits for x in scatters]))
    reference = NullDeviances(reference.simulated + _LET_OFF * of_calibration)
    return FitStatistic(expected_counts(counts, known.ml), observed + of_calibration, reference)


def least_deviance(counts: Counts, refit: Refit) -> float:
    """The statistic alone, for trying another model of the same counts."""
    counts, of_calibration = recalibrated(counts, refit)
    return float(deviance(counts, refit(counts))) + of_calibration


def _fits(counts: Counts, state: Array, scatter: Scatter, of_ml: float) -> bool:
    usual = np.cbrt(scatter.leads)  # which is close to normal
    most = usual.mean() + _RULED_OUT * max(usual.std(), 0.1)
    return bool(np.cbrt(deviance(counts, state) - of_ml) <= most)
