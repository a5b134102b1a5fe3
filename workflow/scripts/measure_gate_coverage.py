"""Report on many simulated data sets of a repeated gate, and keep each number with its truth."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.gate_scores import score_gates
from qtpipe.study.stages.gate_specs import GateSpec

job = Job()
seeds = [job.seed(f"{job['cell']}/{index}") for index in range(job["data_sets"])]
job.save("repeats", score_gates(GateSpec(**job["spec"]), seeds))
