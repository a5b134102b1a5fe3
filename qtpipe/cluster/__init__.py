"""The adapter between Snakemake and a batch scheduler.

Start at `scheduler.py`. Users' copies of the generic profile call it by that name.
"""
