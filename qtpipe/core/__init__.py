"""The mathematics: states, channels, measurements, solvers and estimators. It reads no data.

Start at `counts.py`, the input of every estimator, and go on to `designs/` and `estimators/`.
"""
