"""What the reports on a channel and on a repeated gate share, above all the error budget.

Start at `budget.py`. It needs of a subject only a `Sensitivity`, which says how the counts bear on
the gate.
"""
