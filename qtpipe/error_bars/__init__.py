"""Intervals for the true state's properties. docs/error_bars.md has the method and its coverage.

Start at `uncertainty.py`, which takes a `Goal` from goal.py and picks a route for each quantity:

    linear in the counts       linear.py, which paulis.py applies to the Pauli strings
    determined by the design   bracket.py, bootstrap.py and tangents.py, which intervals.py and
                               eigenvalues.py put together
    left open by the design    ranges.py

The same resamples tell the fit test what deviance to expect, in deviance.py.
"""
