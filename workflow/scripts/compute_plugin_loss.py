"""Compute a user's loss for one estimator, for every run of a cell."""

from qtpipe.errors import located
from qtpipe.stages.job import Job
from qtpipe.stages.plugins import loss_with_plugin
from qtpipe.stages.scoring import save_losses

job = Job()
fit, truth, plugin = job.load(0, "estimate"), job.load(1, "state")["rho"], job["plugin"]
where = f"on {job['estimator']} in the cell {job['cell']}"
with located(f"the plug-in {plugin['name']} ({plugin['file']}), {where}"):
    values = loss_with_plugin(plugin["file"], fit["rho"], truth)
save_losses(job, fit, truth, {plugin["name"]: values})
