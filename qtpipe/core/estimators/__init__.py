"""The estimators, each a module with a `fit`, and the steps that they share.

Start at `catalog.py`, which lists them, and then `ml.py`.
"""
