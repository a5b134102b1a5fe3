"""Intervals for the true state's properties, from ML's values and their scatter in resamples.

They are about the truth, so every method's report shares them. The failures that the comments quote
are from benchmarks/interval_steps.py, which leaves out one step at a time.
"""

import numpy as np

from qtpipe.analysis.error_bars.plan import ErrorPlan
from qtpipe.analysis.error_bars.scatter import Resampled
from qtpipe.analysis.error_bars.statistics import Intervals
from qtpipe.analysis.error_bars.tangents import Bounds
from qtpipe.core.numerics.linalg import Array

# Resamples only estimate ML's bias, and for a large state they underestimate it. So the correction
# goes further, by this extra share of the bias. Without it, the second eigenvalue
# of a five-qubit state of rank 2 was covered 80% of the time.
_EXTRA_BIAS = 0.3
# A tangent's bound is safe but can be very loose. So it may take an end only as far as a correction
# with this larger share would, plus this many standard errors. With no limit, negativity's
# intervals were 10% wider. With the ordinary share, the negativity of a damped five-qubit W state
# was covered 74% of the time; with no standard errors, its purity 72%.
_TANGENT_BIAS, _TANGENT_ERRORS = 2.0, 1.5


def intervals(
    values: dict[str, Array],
    resampled: Resampled,
    tangents: dict[str, Bounds],
    plan: ErrorPlan,
    total_counts: float,
) -> Intervals:
    """`values` are those of the ML state."""
    level = (1 + plan.confidence) / 2
    found = {name: _joined(name, x, resampled, level, _EXTRA_BIAS) for name, x in values.items()}
    for name, tangent in tangents.items():
        _extend_to_tangent(found[name], name, values[name], tangent, resampled, level)
    found |= plan.statistics.widened(found, values, resampled)
    # Every resample may give the same value, such as no entanglement. But a share of the state
    # this small would have left no count at all, so no property is known more finely.
    unseen = -np.log(1 - plan.confidence) / total_counts
    for name in found.keys() - plan.statistics.entrywise:
        low, high = found[name]
        found[name] = np.array(
            [np.minimum(low, values[name] - unseen), np.maximum(high, values[name] + unseen)]
        )
    dimension = max(len(x) for x in values.values() if x.ndim)
    return {name: np.clip(x, *plan.statistics.limits(name, dimension)) for name, x in found.items()}


def _joined(name: str, value: Array, resampled: Resampled, level: float, extra: float) -> Array:
    """The span of the uncorrected interval and of each bracket state's bias-corrected one."""
    quantile = resampled.quantile(level)
    low, high = _uncorrected(value, quantile * resampled.central.deviation[name])
    for scatter in resampled.scatters:
        bias, half = scatter.bias[name], quantile * scatter.deviation[name]
        low = np.minimum(low, value - bias - extra * np.maximum(bias, 0) - half)
        high = np.maximum(high, value - bias + extra * np.maximum(-bias, 0) + half)
    return np.array([low, high])


def _uncorrected(value: Array, half_width: Array) -> tuple[Array, Array]:
    """The interval about ML's own value, in case the truth lacks the bias that all three show."""
    return value - half_width, value + half_width


def _extend_to_tangent(
    interval: Array, name: str, value: Array, tangent: Bounds, resampled: Resampled, level: float
) -> None:
    """Move the ends out to the tangent's bound, in place. For a spectrum, only the largest's."""
    ends = interval.reshape(2, -1)[:, 0]
    lowest, highest = _joined(name, value, resampled, level, _TANGENT_BIAS).reshape(2, -1)[:, 0]
    allowance = _TANGENT_ERRORS * resampled.stderr(name).flat[0]
    ends[0] = np.clip(tangent.low, lowest - allowance, ends[0])
    ends[1] = np.clip(tangent.high, ends[1], highest + allowance)
