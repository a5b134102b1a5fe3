"""Simulate LS and PLS under the covariant measurement."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.covariant import covariant_runs

job = Job()
sizes = job["qubits"], job["ranks"], job["samples"], job["runs"]
job.save("covariant", covariant_runs(*sizes, job.seed(f"covariant_{job['experiment']}")))
