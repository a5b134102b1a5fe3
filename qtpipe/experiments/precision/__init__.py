"""The settings and shots that give a fidelity's interval a wanted half-width.

Start at `search.py`. It takes a `guess.py` of the noise, shares out the shots by the formulas of
`shares.py`, and sets their total by running the real analysis on simulated counts.
"""
