"""Compute every loss that is defined for one estimator, for every run of a cell."""

from qtpipe.stages.job import Job
from qtpipe.stages.scoring import built_in_losses, save_losses

job = Job()
fit, truth = job.load(0, "estimate"), job.load(1, "state")["rho"]
save_losses(job, fit, truth, built_in_losses(fit, truth, job["physical"]))
