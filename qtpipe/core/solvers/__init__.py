"""Batched optimisers. They see a measurement only as a `LinearMap`.

Start at `factored.py`, which minimises any of the `objectives.py` over states.
"""
