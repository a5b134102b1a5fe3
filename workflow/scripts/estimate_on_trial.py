"""Fit every run of a cell with one of the fast estimators that the questions try out."""

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.questions.trials import fit_on_trial
from qtpipe.study.stages.run_groups import RunGroup, over_runs

job = Job()


def fitted(group: RunGroup) -> dict[str, Array]:
    with job.timed():
        rho = fit_on_trial(job["estimator"], group.counts)
    # Its steps are fixed in number, so there is no gap and no tolerance to miss.
    return {"rho": rho, "gap": np.full(len(rho), np.nan), "converged": np.ones(len(rho), bool)}


job.save("estimate", over_runs(job.inputs[0], fitted))
