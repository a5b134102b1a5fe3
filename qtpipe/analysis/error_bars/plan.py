"""The plan for a data set's error bars and fit test: which steps run, and on how many resamples.

It is made before any fit. The work, the forecast of its time and the methods paragraph all read it.
"""

from enum import Enum, auto
from typing import Protocol

import numpy as np

from qtpipe.analysis.error_bars.held_out import can_set_aside
from qtpipe.analysis.error_bars.ranges import can_give_ranges
from qtpipe.analysis.error_bars.recalibration import can_recalibrate
from qtpipe.analysis.error_bars.shadows import Shadows
from qtpipe.analysis.error_bars.statistics import Statistics
from qtpipe.core.basics import limits
from qtpipe.core.basics.frozen import Frozen
from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import is_pure
from qtpipe.data.account import Account

# The margin of log-likelihood in ranges.py is taken from the resamples if there are this many. With
# fewer, each state of the bracket has under ten, which is too few for a quantile.
_FEWEST_FOR_A_MARGIN = 30


class Reference(Enum):
    """Where the fit test gets the deviances to expect."""

    UNFITTED = auto()  # simulated counts that are not fitted again, which makes the test lenient
    SHARED = auto()  # the resamples of the error bars
    OWN = auto()  # resamples of its own
    RECALIBRATED = auto()  # the same, once the calibration is fitted together with the counts


class ErrorPlan(Frozen):
    statistics: Statistics
    confidence: float
    seed: int
    resamples: int
    is_complete: bool  # whether the design determines the matrix

    # The steps behind each estimate's intervals.
    tangents: bool
    ranges: bool  # for whichever linear quantities turn out to be open
    entry_ranges: bool

    # The unbiased estimates.
    cross_fits: bool  # the fidelity, if the settings measure it
    shadows: type[Shadows] | None  # if the settings were drawn at random
    # Whether a pair of input and setting pools draws that gave other qubits different inputs.
    pools_inputs: bool
    holds_out: bool  # whether verdicts on subsystems are chosen on some shots and scored on others

    test: Reference | None  # None if ML is not fitted
    test_resamples: int

    @property
    def bootstraps(self) -> bool:
        """Whether any interval comes from the scatter of the resamples."""
        return (self.resamples > 0 and self.is_complete) or self.entry_ranges

    @property
    def has_resampled_margin(self) -> bool:
        return self.resamples >= _FEWEST_FOR_A_MARGIN

    @property
    def ml_refits(self) -> int:
        has_own = self.test in (Reference.OWN, Reference.RECALIBRATED)
        return self.resamples + (self.test_resamples if has_own else 0)

    def refits_of(self, method: str) -> int:
        """For the standard errors of a method other than ML."""
        if not (self.resamples and self.is_complete):
            return 0
        # The methods that fit several times over get fewer.
        return max(self.resamples // (4 if method in ("cvML", "rankML") else 1), 10)

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that no step depends on which others were taken."""
        return np.random.default_rng(derive_seed(self.seed, purpose))

    def description(self, noun: str) -> str:
        """The steps behind the intervals, as sentences."""
        resamples, sentences = f"{self.resamples} parametric bootstrap resamples", []
        if self.bootstraps:
            sentences.append(
                f"They come from {resamples} of three {noun}s that bracket the spectrum, and are "
                "corrected for bias."
            )
        if self.tangents:
            sentences.append("They are extended by bounds from held-out counts.")
        if self.ranges:
            margin = resamples if self.has_resampled_margin else "the chi-squared law"
            sentences.append(
                "Where the settings leave a quantity open, they span the likelihood region, whose "
                f"size comes from {margin}."
            )
        return " ".join(sentences)


def plan_error_bars(
    counts: Counts,
    account: Account,
    statistics: Statistics,
    *,
    confidence: float,
    seed: int,
    resamples: int,
    has_fits: bool,
    fits_ml: bool,
    shadows: type[Shadows] | None,
) -> ErrorPlan:
    d, is_complete = counts.design.dimension, not counts.design.unmeasured
    ranges = can_give_ranges(counts)
    has_entries = statistics.has_entry_ranges and d <= limits.MAX_ENTRY_RANGE_DIMENSION
    has_slopes = statistics.has_own_slopes or bool(statistics.targets)
    is_refitted, target = d <= limits.MAX_REFITTED_DIMENSION, statistics.target
    test_resamples = limits.resamples_for_the_test(d)
    if not (fits_ml or resamples or (has_fits and d <= limits.QUICK_DIMENSION)):
        test = None
    # Refits take too long for a large state, or for many marginals with no other resamples.
    elif not is_refitted or (account.marginals and not resamples):
        test = Reference.UNFITTED
    else:
        test_resamples *= 2
        test = Reference.SHARED if resamples >= test_resamples else Reference.OWN
        test = Reference.RECALIBRATED if can_recalibrate(counts) else test
    return ErrorPlan(
        statistics=statistics,
        confidence=confidence,
        seed=seed,
        resamples=resamples,
        is_complete=is_complete,
        tangents=resamples > 0 and is_complete and has_slopes,
        ranges=ranges,
        entry_ranges=resamples > 0 and not is_complete and ranges and has_entries,
        cross_fits=is_refitted and target is not None and is_pure(target) and _can_split(counts),
        shadows=shadows,
        pools_inputs=shadows is not None and account.pools_inputs,
        holds_out=bool(resamples and is_complete and is_refitted and statistics.dims[1:])
        and can_set_aside(counts),
        test=test,
        test_resamples=test_resamples,
    )


def _can_split(counts: Counts) -> bool:
    """Whether most shots are in settings that have one for each fold."""
    shots = np.floor(counts.table).sum(axis=-1)
    return bool(shots[shots >= FOLDS].sum() > counts.shots.sum() / 2)


class Refitter(Protocol):
    """Fits stacks of simulated counts, with the options that the real ones were fitted with."""

    def refit(self, counts: Counts, name: str = "ML") -> Array: ...

    def refit_roughly(self, counts: Counts) -> Array: ...
