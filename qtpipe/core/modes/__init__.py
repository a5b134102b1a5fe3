"""One bosonic mode, cut off at a number of Fock levels: its states, measurements and their maps.

Start at `measurements.py`. Throughout, alpha = (x + i p) / sqrt 2, and the vacuum's x has the
variance 1/2.
"""
