"""Intervals for the true state's properties. docs/error_bars.md has the method.

Start at `uncertainty.py`, which takes a `Goal` from goal.py and picks a route for each quantity:

    determined by the design   bracket.py, bootstrap.py and tangents.py, which intervals.py,
                               eigenvalues.py and consistency.py put together
    left open by the design    ranges.py
    free of bias               unbiased.py, which picks among these:
        linear in the counts       linear.py, which paulis.py applies to the Pauli strings
        the fidelity               cross_fitted.py
        from random settings       shadows.py with unseen.py, process_shadows.py and purity.py

The last kind weigh the outcomes by scores.py, and get their intervals from ends.py. wide.py is for
a register that has no matrix. The resamples also tell the fit test what deviance to expect: start
at fit_statistic.py.
"""
