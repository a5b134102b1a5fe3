"""From data to a typed result. Nothing here knows which subjects exist, or opens a file.

Start at `subject.py`, which says what a subject must supply, and then `results.py`. `dense/` is the
analysis that states and channels share, and `error_bars/` has the statistics behind it.
"""
