"""Checks of simulated results. A correct method fails each for about 1% of seeds, or fewer.

If 95% intervals really cover 85% or 80% of the time, `assert_covers` passes with these chances:

    data sets    40    100    150    200    400
    85%          61%   16%    3%     1%     0%
    80%          29%   1%     0%     0%     0%

So few data sets need `assert_width` too, as do conservative intervals, which may still cover when
much of their width is lost. Coverage of 85% means a width of 0.73 times the right one.
"""

import numpy as np
from scipy.stats import binom

RISK = 0.01
NORMAL_WIDTH = 3.92  # of a 95% interval, in standard deviations


def fewest_hits(runs, chance=0.95, checks=1):
    """The least count that is no surprise. The risk is shared among so many `checks`."""
    return int(binom.ppf(RISK / checks, runs, chance))


def holds(intervals, truth):
    """`intervals` is (data sets, 2, ...)."""
    low, high = np.swapaxes(intervals, 0, 1)
    return (low - 1e-9 <= truth) & (truth <= high + 1e-9)


def assert_covers(intervals, truth, at_least=0.0):
    """Each quantity on its own. A conservative interval may be held to a greater share."""
    held = holds(intervals, truth)
    runs, hits = len(held), held.sum(axis=0).min()
    needed = max(fewest_hits(runs, checks=held[0].size), np.ceil(at_least * runs - 1e-9))
    assert hits >= needed, f"{hits} of {runs} intervals cover, and {needed:.0f} should"


def assert_width(intervals, values, least, most):
    """Bound the mean width, over that of a normal interval with the scatter of `values`.

    Those may come from many more data sets, since values are cheaper than intervals.
    """
    ratio = np.ptp(intervals, axis=1).mean() / (NORMAL_WIDTH * np.std(values, axis=0).mean())
    assert least < ratio < most, f"the intervals are {ratio:.2f} times as wide as the scatter"


def assert_unbiased(values, truth):
    errors = (np.mean(values) - truth) / np.std(values) * len(values) ** 0.5
    assert abs(errors) < 3, f"the mean is off by {errors:.1f} standard errors"


def assert_level(p_values, levels=(0.01, 0.05, 0.2, 0.5)):
    """No more of the p-values lie below each level than chance allows."""
    runs = len(p_values)
    for level in levels:
        found, most = np.sum(p_values < level), runs - fewest_hits(runs, 1 - level, len(levels))
        assert found <= most, f"{found} of {runs} are below {level}, and at most {most} should be"
