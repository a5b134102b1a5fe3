"""Intervals for the properties of a dense matrix. docs/error_bars.md has the method.

Start at `plan.py`, which decides the steps. `uncertainty.py` takes them, by one of three routes:

    determined by the design   bracket.py, bootstrap.py and tangents.py, joined by intervals.py
    left open by the design    ranges.py
    free of bias               unbiased.py, which picks linear.py, cross_fitted.py or shadows.py

The last kind weigh the outcomes by scores.py, and get their intervals from ends.py. A subject says
what gets an interval through statistics.py. The resamples also tell the fit test what deviance to
expect, in fit_statistic.py.
"""
