"""Choose the threshold of TLS or TGLS for every run of a cell and every loss."""

from qtpipe.core.numerics.linalg import Array
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.run_groups import RunGroup, over_runs
from qtpipe.study.stages.thresholds import cross_validated, matched_to_ml

job = Job()
method, losses = job["estimator"], job["losses"]
ml = job.load(1, "estimate")["rho"] if job.inputs[1:] else None


def chosen(group: RunGroup) -> dict[str, Array]:
    with job.timed():
        found = cross_validated(method, group.counts, group.batches, losses)
    if ml is not None:  # a second tuning, and so no part of the time of one fit
        found |= matched_to_ml(method, group.counts, ml[group.runs], losses)
    return found


job.save("thresholds", over_runs(job.inputs[0], chosen))
