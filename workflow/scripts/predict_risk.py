"""Compute the Fisher-predicted Frobenius risk of a cell."""

from qtpipe.data.storage import hdf5
from qtpipe.data.storage.counts import load_counts
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.bound import cramer_rao

job = Job()
counts, rho = load_counts(job.inputs[0]), hdf5.read(job.inputs[1], "state")["rho"]
bounds = cramer_rao(rho, counts.design, counts.shots[0], job.seed(job["cell"]))
sizes = {"runs": len(counts.table), "settings": counts.design.settings}
job.save("prediction", bounds | sizes)
