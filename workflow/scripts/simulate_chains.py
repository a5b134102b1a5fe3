"""Simulate the shots of every run of a cell of chains."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.questions.chain_runs import simulate

job = Job()
states = job.load(0, "chains").arrays
job.save("chain_shots", simulate(states, job["settings"], job["shots"], job.seed(job["cell"])))
