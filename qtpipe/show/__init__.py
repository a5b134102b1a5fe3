"""Showing a report: in the terminal, on a page, in files, in a notebook and in the app.

Start at `reports/summary.py`, whose rows they all share.
"""
