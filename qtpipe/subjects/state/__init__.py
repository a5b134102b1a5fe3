"""A state: a density matrix behind a known measurement.

Start at `subject.py`, and then `plan.py`.
"""
