"""A channel: a gate or a process, between known inputs and a known measurement.

Start at `subject.py`, and then `plan.py`. docs/processes.md defines what is reported.
"""
