"""Compute the Cramér-Rao bound of a cell, or say why it has none."""

from qtpipe.errors import Declined
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.prediction import cell_bounds
from qtpipe.study.stages.run_groups import run_groups
from qtpipe.study.stages.scoring import measured_rank

job = Job()
if "obstacle" in job.parameters:
    raise Declined(job["obstacle"])
rho = job.load(1, "state")["rho"]
bounds = cell_bounds(run_groups(job.inputs[0]), rho, job.seed(job["cell"]))
sizes = {"runs": job["runs"], "settings": job["settings"]}
job.save("prediction", bounds | sizes | measured_rank(rho, Cell.parse(job["cell"])))
