"""Fit TLS or TGLS at the chosen thresholds. Each loss has its own spectrum."""

from qtpipe.estimation import estimate
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.jobs.job import Job
from qtpipe.numerics.linalg import compose, decompose, kept_rank, truncate
from qtpipe.storage.counts import load_counts

job = Job()
thresholds = job.load(1, "thresholds")
start = estimate(
    load_counts(job.inputs[0]), ESTIMATORS[job["estimator"]].thresholds, **job["solver"]
)
values, vectors = decompose(start.rho)
arrays = {
    f"spectrum_{loss}": truncate(values, kept_rank(values, threshold))
    for loss, threshold in thresholds.arrays.items()
}
arrays |= {"eigenvectors": vectors, "rho": compose(arrays["spectrum_frobenius"], vectors)}
arrays |= {name: getattr(start, name) for name in ("gap", "converged", "iterations")}
job.save("estimate", arrays, seconds=job.seconds + thresholds.seconds)
