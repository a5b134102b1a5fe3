"""The formats of other packages, each as a table with its layout, which needs no detection.

Start at `huang.py`, the shortest.
"""
