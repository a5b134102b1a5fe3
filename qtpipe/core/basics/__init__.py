"""Small services that know nothing of tomography: limits, seeds, progress and users' scripts.

Each module stands alone. Start at `limits.py`, which says what sizes the package accepts.
"""
