"""The simulation study, which `Snakefile` and `workflow/` run.

Start at `planning/plan.py`, which the rules call. `scheduler.py` speaks to a cluster.
"""
