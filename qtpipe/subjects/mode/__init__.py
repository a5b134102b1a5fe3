"""One bosonic mode, from homodyne, heterodyne or displaced-parity data.

Start at `plan.py`. docs/mode_methods.md explains the steps.
"""
