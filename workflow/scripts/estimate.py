"""Fit every run of a cell with one estimator."""

from qtpipe.data.storage.counts import load_counts
from qtpipe.estimation import estimate
from qtpipe.study.jobs.job import Job

job = Job()
counts = load_counts(job.inputs[0])
options = job["solver"] | {"seed": job.seed(f"{job['cell']}_folds")}
fit = estimate(counts, job["estimator"], **options)
arrays = {name: getattr(fit, name) for name in ("rho", "gap", "converged", "iterations")}
if job.parameters.get("tuned"):
    arrays["rho_bures"] = estimate(counts, job["estimator"], loss="bures", **options).rho
job.save("estimate", arrays)
