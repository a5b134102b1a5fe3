"""Compute every loss that is defined for one estimator, for every run of a cell."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.scoring import beside_losses, built_in_losses

job = Job()
fit, truth = job.load(0, "estimate"), job.load(1, "state")["rho"]
beside = beside_losses(fit, truth, Cell.parse(job["cell"]), job["settings"])
job.save("losses", beside | built_in_losses(fit, truth, job["physical"]), seconds=fit.seconds)
