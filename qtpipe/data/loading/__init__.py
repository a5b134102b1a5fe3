"""From a user's sources to data sets: runs the stages of `readers/`, fits the detectors, and pools.

Start at `datasets.py`, which takes one source through the stages. `entry.py` is the way in.
"""
