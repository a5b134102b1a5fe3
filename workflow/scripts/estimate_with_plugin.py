"""Fit every run of a cell with a user's estimator."""

from qtpipe.data.storage.counts import load_counts
from qtpipe.errors import located
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.plugins import fit_with_plugin

job = Job()
counts, plugin = load_counts(job.inputs[0]), job["plugin"]
with located(f"the plug-in {plugin['name']} ({plugin['file']}), in the cell {job['cell']}"):
    arrays = fit_with_plugin(plugin["file"], counts, job.seed(f"{job['cell']}_{plugin['name']}"))
job.save("estimate", arrays)
