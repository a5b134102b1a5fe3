"""Running a study's jobs: their processes, parameters and logs. Nothing here is science.

Start at `job.py`, which is all that a workflow script sees. A rule calls `launch.py`, which hands
the job to `workers.py` or starts `process.py`; either way `runner.py` runs the script.
"""
