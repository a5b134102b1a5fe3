"""Fit every run of a cell with one estimator."""

from qtpipe.core.numerics.linalg import Array
from qtpipe.estimation import estimate
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.run_groups import RunGroup, over_runs
from qtpipe.study.stages.variants import base_name

job = Job()
method = base_name(job["estimator"])


def fitted(group: RunGroup) -> dict[str, Array]:
    options = job["solver"] | {"seed": job.seed(f"{job['cell']}_folds{group.tag}")}
    with job.timed():
        fit = estimate(group.counts, method, **options)
    arrays = {name: getattr(fit, name) for name in ("rho", "gap", "converged", "iterations")}
    if job.parameters.get("tuned"):
        arrays["rho_bures"] = estimate(group.counts, method, loss="bures", **options).rho
    return arrays


job.save("estimate", over_runs(job.inputs[0], fitted))
