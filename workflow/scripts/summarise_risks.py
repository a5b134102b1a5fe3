"""Gather losses into a table of risks and, for the whole sweep, the tables beside it."""

from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages import result_tables as tables

job = Job()
losses, cell = job["losses"], tables.CELL_COLUMNS
wanted = {*losses, "gap", "converged", "settings", "runs", "rank", "reason"}
records = [hdf5.read(path, "losses", "prediction", "declined", only=wanted) for path in job.inputs]
paired = (
    *cell,
    "loss",
    "baseline",
    "baseline_mean",
    "difference",
    "stderr",
    "runs",
    "settings",
    "state",
)
if job.parameters.get("paired"):
    tables.write_rows(job.outputs[0], tables.paired_rows(records, losses), paired)
else:
    risks = (*cell, "loss", "mean", "stderr", "runs", "settings", "unconverged", "max_gap", "state")
    tables.write_rows(job.outputs[0], tables.risk_rows(records, losses), risks)
if job.outputs[1:]:
    tables.write_rows(job.outputs[1], tables.timing_rows(records), (*cell, "seconds", "state"))
    tables.write_rows(job.outputs[2], tables.paired_rows(records, losses), paired)
    declined = tables.declined_rows(records, losses)
    tables.write_rows(job.outputs[3], declined, (*cell, "reason", "state"))
