"""Files in and out: users' formats, our own, and the types that carry what was read.

Start at `account.py`, which says how a data set was read. `loading/` runs the `readers/`.
"""
