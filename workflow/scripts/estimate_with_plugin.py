"""Fit every run of a cell with a user's estimator."""

from qtpipe.core.numerics.linalg import Array
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.plugin_calls import blaming
from qtpipe.study.stages.plugins import fit_with_plugin, forgiving
from qtpipe.study.stages.run_groups import RunGroup, over_runs

job = Job()
plugin = job["plugin"]


def fitted(group: RunGroup) -> dict[str, Array]:
    seed = job.seed(f"{job['cell']}_{plugin['name']}{group.tag}")
    with forgiving(job.parameters), blaming(plugin, f"in the cell {job['cell']}"), job.timed():
        return fit_with_plugin(plugin, group.counts, seed)


job.save("estimate", over_runs(job.inputs[0], fitted))
