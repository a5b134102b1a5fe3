"""The figures of a report.

Start at `estimates.py`.
"""
