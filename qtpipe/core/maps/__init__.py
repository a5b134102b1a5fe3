"""Linear maps from matrices to outcome probabilities, with their adjoints: all that a solver sees.

Start at `linear_map.py`, the interface. `dense.py` is its plainest case, and the others use the
structure of a measurement for speed.
"""
