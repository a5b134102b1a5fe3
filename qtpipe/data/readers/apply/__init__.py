"""Applying a layout: labels and numbers by role, in fixed units. Start at `records.py`."""
