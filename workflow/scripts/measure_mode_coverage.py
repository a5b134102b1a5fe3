"""Report on many simulated data sets of a mode, and keep each number with its truth."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.mode_scores import score_modes

job = Job()
seeds = [job.seed(f"{job['cell']}/{index}") for index in range(job["data_sets"])]
job.save("modes", score_modes(job["state"], job["transmission"], job["experiment"], seeds))
