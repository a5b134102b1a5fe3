"""Cut LS or GLS at the chosen thresholds. Each loss has its own spectrum."""

from qtpipe.core.numerics.linalg import compose, decompose, kept_rank, truncate
from qtpipe.study.jobs.job import Job

job = Job()
thresholds, start = job.load(0, "thresholds"), job.load(1, "estimate")
with job.timed():
    values, vectors = decompose(start["rho"])
    arrays = {
        f"spectrum_{loss}": truncate(values, kept_rank(values, threshold))
        for loss, threshold in thresholds.arrays.items()
    }
    arrays |= {"eigenvectors": vectors, "rho": compose(arrays["spectrum_frobenius"], vectors)}
arrays |= {name: start[name] for name in ("gap", "converged", "iterations")}
job.save("estimate", arrays, seconds=job.seconds + thresholds.seconds + start.seconds)
