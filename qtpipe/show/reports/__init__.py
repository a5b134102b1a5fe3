"""Showing any subject's result: as terminal text, as a page and files, and in a notebook.

Start at `summary.py`, whose rows they all share.
"""
