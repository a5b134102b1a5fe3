"""What was measured: a map, put together with its frame, its labels and its calibration.

Start at `design.py`. Most other modules build one kind of design, and `pauli.py` is a short one.
"""
