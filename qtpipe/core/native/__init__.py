"""The compiled core: its C++ source, its build, and the calls into it. It is optional.

Start at `problem.py`, which is what the solvers call. `kernels.py` chooses its path.
"""
