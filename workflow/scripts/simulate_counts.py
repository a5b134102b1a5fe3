"""Simulate every run of a cell, in five batches that later serve as folds."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.experiment import simulate_cell

job = Job()
cell, rho = Cell.parse(job["cell"]), job.load(0, "state")["rho"]
job.save(*simulate_cell(job["design"], cell, rho, job["runs"], job["seed"]))
