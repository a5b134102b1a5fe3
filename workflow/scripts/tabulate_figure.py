"""Gather the rows that one figure shows."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages import result_tables as tables
from qtpipe.study.stages.table_files import write_rows

job = Job()
path, loss, kind = job.outputs[0], job["loss"], job["kind"]
records = tables.read_losses(job.inputs, [loss])
if kind == "paired":
    write_rows(path, tables.paired_rows(records, [loss], job["baseline"]), tables.HEADERS[kind])
else:
    write_rows(path, tables.figure_rows(records, loss, kind), tables.HEADERS["risks"])
