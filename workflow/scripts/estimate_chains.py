"""Fit every run of a cell of chains, as a chain or with a dense estimator."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.questions.chain_runs import fit

job = Job()
shots, seed = job.load(0, "chain_shots").arrays, job.seed(f"{job['cell']}_fit")
with job.timed():
    found = fit(shots, job["estimator"], job["solver"], seed)
job.save("chain_estimates", found)
