"""A register that is too wide for a matrix. It has observables, straight from its shots.

Start at `subject.py`, and then `plan.py`.
"""
