"""The science of a study: what its jobs compute, as functions of arrays and records.

Start at `cells.py`, the unit of work. The scripts in `workflow/scripts/` call the other modules.
"""
