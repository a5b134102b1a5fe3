"""A user's circuit in OpenQASM 2 or 3, and what it does when it has no noise.

Start at `program.py`, which parses and checks it. `ideal.py` simulates it.
"""
