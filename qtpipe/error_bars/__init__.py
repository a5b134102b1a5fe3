"""Intervals for the true state's properties. docs/error_bars.md has the method and its coverage.

Start at `uncertainty.py`, which picks one of three routes for each quantity:

    linear in the counts         linear.py
    determined by the design     bracket.py, bootstrap.py, then intervals.py with tangents.py and
                                 eigenvalues.py
    left open by the design      ranges.py
"""
