"""Compute one estimator's loss for every run of a cell of chains."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.questions.chain_runs import losses

job = Job()
fits = job.load(0, "chain_estimates")
job.save("losses", losses(fits.arrays, job.load(1, "chains").arrays), seconds=fits.seconds)
