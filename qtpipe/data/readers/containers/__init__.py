"""Bytes as text, grids, nested values and arrays. Nothing here knows of quantum states.

Start at `table.py`.
"""
