"""A bosonic mode's files. Each becomes a table of columns with roles, and that a measurement.

Start at `opening.py`, and go on to `records.py`, and then to `samples.py` or `parities.py`.
"""
