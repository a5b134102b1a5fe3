"""Density matrices: making them, checking them, and the numbers that describe or compare them.

Start at `checks.py`, which says what counts as a state.
"""
