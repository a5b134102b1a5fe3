"""Arithmetic that several folders share. Arrays go in and come out, with leading batch axes.

Start at `linalg.py`, whose `inner`, `each` and `decompose` appear everywhere.
"""
