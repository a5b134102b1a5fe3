"""About how long a fit will take, so that a long job can say so before it starts.

Times are seconds on one core of the machine in docs/performance.md, for a state with a tenth of
white noise. A purer one is quicker. benchmarks/forecasts.py compares them with real runs.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from timeit import timeit

import numpy as np

from qtpipe.core.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.core.basics.progress import announce, calling_after
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.catalog import ESTIMATORS, Estimator
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import starts_wide
from qtpipe.core.native.kernels import (
    Kernel,
    kernel_for,
    matrix_cost,
    served_map,
    step_cost,
    update_cost,
)
from qtpipe.core.native.library import core
from qtpipe.core.numerics.linalg import chunks
from qtpipe.core.numerics.threads import threads
from qtpipe.core.solvers.columns import likely_width
from qtpipe.core.solvers.solution import Stopping
from qtpipe.core.solvers.thin import THIN_FROM

Notice = AbstractContextManager[None]  # to be held while the job runs

LONG_SECONDS = 30
_SURELY_SHORT = 0.3  # seconds, below which keeping a watch would itself be felt
LOOSE_TOLERANCE = 10
_GRAM_STEPS = 300  # of conjugate gradients, where least squares has no formula
_WIDE_STEPS = 40  # before a factor that starts square has grown thin


@dataclass
class FitCosts:
    """The seconds that the steps of a fit take, for one data set of `counts`."""

    counts: Counts

    def __post_init__(self) -> None:
        self.map, self.dimension = self.counts.design.map, self.counts.design.dimension
        self._served = served_map(self.map)
        self._kernel = kernel_for(self._served) if core() else None
        shots = self.counts.shots
        self._most_shots, self._total = float(shots.max()), float(shots.mean()) * self.map.settings
        # A spectrum, and the copies of a matrix that go with it.
        self.spectrum = 4e-10 * self.dimension**3 + 1e-7 * self.dimension**2

    @cached_property
    def probabilities(self) -> float:
        """The seconds for one state's probabilities in NumPy. They are timed if no kernel tells."""
        if self._kernel is not None:
            slower = 8 if self._kernel == Kernel.LOCAL_SETTINGS else 3
            return slower * matrix_cost(self._kernel, self._served, 0)
        stack = next(chunks(16, self.map.settings * self.map.outcomes + self.dimension**2, 2**16))
        matrices = np.zeros((stack.stop, *(self.map.dimension,) * 2), complex)
        first = timeit(lambda: self.map.apply(matrices), number=1)  # which may fill caches
        again = first if first > 0.5 else timeit(lambda: self.map.apply(matrices), number=1)
        return again / len(matrices)

    def _step(self, width: int) -> float:
        d = self.dimension
        if self._kernel is not None:
            return step_cost(self._kernel, self._served, width)
        share = min(8 * width / d, 1) if self.map.acts_on_factors else 1
        return 2 * self.probabilities * share + 2 * update_cost(d, width)

    def fit(
        self,
        estimator: Estimator,
        tolerance: float,
        backend: str = "native",
        any_optimum: bool = False,
    ) -> float:
        design, d = self.counts.design, self.dimension
        if backend == "cvxpy" and estimator.has_cvxpy:
            return 0.1 + 5e-8 * min(d, MAX_FACTORISED_DIMENSION) ** 6
        # An iterative fit starts from least squares, roughly, if the design allows that.
        is_complete = self.map.settings * (self.map.outcomes - 1) >= design.parameters
        start = 2 * self.probabilities + 3 * self.spectrum if is_complete else 4e-7 * d * d
        if estimator.needs_inversion and not design.inversion.is_direct:
            start += 2 * _GRAM_STEPS * self.probabilities
        if not estimator.iterative:
            return estimator.cost * start
        # More shots ask for more digits. On a large state, they also make each digit harder to get.
        shots = min(self._most_shots, 10**7 if d >= THIN_FROM else 10**3)
        digits = [math.log(2 + self._total / gap) for gap in (tolerance, Stopping.tolerance)]
        steps = 5.5 * math.log2(d) * shots**0.25 * (digits[0] / digits[1]) ** 1.5
        steps *= design.space.relative_steps
        width = d if d < THIN_FROM else min(3 * likely_width(self._total) // 4, d)
        if width < d and not is_complete and starts_wide(self.map, any_optimum):
            start += _WIDE_STEPS * self._step(d)
        return start + estimator.cost * steps * self._step(width)


def fit_notice(counts: Counts, estimator: Estimator, options: Options) -> Notice:
    d, number = counts.design.dimension, counts.shots[..., 0].size
    if d > 2**estimator.max_qubits:
        return nullcontext()
    costs, tolerance = FitCosts(counts), options.stopping.tolerance
    seconds = number * costs.fit(estimator, tolerance, options.backend)
    if seconds < _SURELY_SHORT:
        return nullcontext()
    quicker = {
        f"tolerance={LOOSE_TOLERANCE}": costs.fit(estimator, LOOSE_TOLERANCE, options.backend),
        "ML on the native back end": costs.fit(ESTIMATORS["ML"], tolerance),
    }
    return notice(seconds, {option: number * x for option, x in quicker.items()})


def on_the_clock(seconds: float) -> float:
    """From seconds on one core. A part of every job cannot be shared out."""
    return float(seconds / threads() ** 0.8)


@contextmanager
def notice(seconds: float, quicker: dict[str, float]) -> Iterator[None]:
    """Announce a long job at once, or else when it turns out to be long.

    `quicker` has the time with each option that might help. All times are for one core.
    """
    helpful = {option: other for option, other in quicker.items() if other < 0.7 * seconds}
    if on_the_clock(seconds) > LONG_SECONDS:
        offers = [f"{x} takes about {duration(on_the_clock(t))}" for x, t in helpful.items()]
        announce(f"this may take about {duration(on_the_clock(seconds))}; {_advice(offers)}")
        yield
    else:
        advice = _advice([f"{option} is quicker" for option in helpful])
        message = f"this is taking longer than expected; {advice}"
        with calling_after(LONG_SECONDS, lambda: announce(message)):
            yield


def _advice(offers: list[str]) -> str:
    return "; ".join(offers) or "no option is expected to make it much quicker"


def duration(seconds: float) -> str:
    """To one digit, since no more is known."""
    units = (3600, "hour"), (60, "minute")
    size, unit = next((x for x in units if seconds >= 1.5 * x[0]), (1, "second"))
    number = max(round(float(f"{seconds / size:.1g}")), 1)
    return f"{number:,} {unit}s" if number > 1 else f"1 {unit}"
