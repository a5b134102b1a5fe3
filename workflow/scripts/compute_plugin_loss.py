"""Compute a user's loss for one estimator, for every run of a cell."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.plugin_calls import blaming
from qtpipe.study.stages.plugins import loss_with_plugin
from qtpipe.study.stages.scoring import beside_losses

job = Job()
fit, truth, plugin = job.load(0, "estimate"), job.load(1, "state")["rho"], job["plugin"]
with blaming(plugin, f"on {job['estimator']} in the cell {job['cell']}"):
    values = loss_with_plugin(plugin, fit["rho"], truth)
beside = beside_losses(fit, truth, Cell.parse(job["cell"]), job["settings"])
job.save("losses", beside | {plugin["name"]: values}, seconds=fit.seconds)
