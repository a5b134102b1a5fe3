"""What can be estimated. Each subject's folder has its targets, quantities, cautions and figures.

Start at `catalog.py`, which lists them. `wide/` is the shortest.
"""
