"""Single steps of a report, for tests that repeat them on many data sets."""

from qtpipe.analysis.error_bars.fit_statistic import fit_statistic
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.core.basics.progress import Progress
from qtpipe.options import checked_options
from qtpipe.reporting import plan_for


def planned(counts, **options):
    """The options are those of `analyse`."""
    plan = plan_for(counts, checked_options(options))
    fitter = plan.fitter()
    ml = fitter.refit(plan.counts) if plan.methods else None
    return plan, Uncertainty(plan.counts, ml, plan.bars, fitter, Progress())


def uncertainty_of(counts, **options):
    return planned(counts, **options)[1]


def ml_intervals(counts, **options):
    known = uncertainty_of(counts, **options)
    return known.intervals_around(known.ml)


def fit_p_value(counts, seed=0):
    plan, known = planned(counts, bootstrap=0, seed=seed)
    return fit_statistic(plan.counts, known, plan.bars, plan.fitter()).p_value
