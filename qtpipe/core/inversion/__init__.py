"""Linear inversion: least squares through a linear map, and what the map cannot see.

Start at `general.py`, which works for any map. `structured.py` has the shortcuts.
"""
