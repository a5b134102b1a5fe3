"""Drawing, of tables and arrays that other modules have computed.

Start at `style.py`, which every figure uses. `risks.py` is a typical figure.
"""
