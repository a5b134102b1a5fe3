"""The plan of a study: its config, its files, and what each job is told. It runs no job.

Start at `plan.py`, which the rules call. `config.py` is the schema.
"""
