"""Compute the Cramér-Rao bound at the states of a question's cell, or at states near them."""

import numpy as np

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.prediction import cell_bounds
from qtpipe.study.stages.questions.nearby import nearby_states
from qtpipe.study.stages.run_groups import run_groups

job = Job()
rho, seed = job.load(1, "state")["rho"], job.seed(f"{job['cell']}_bound")
if job["nearby"]:
    rho = nearby_states(rho, np.random.default_rng(seed))
job.save("prediction", cell_bounds(run_groups(job.inputs[0]), rho, seed))
