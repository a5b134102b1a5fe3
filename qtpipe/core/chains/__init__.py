"""Matrix product states with noise, fitted to rows of shots. Nothing here has 2^n entries.

Start at `model.py`, then `likelihood.py`, `descent.py` and `search.py`.
"""
