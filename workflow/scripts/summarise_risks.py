"""Gather the losses of the whole sweep into its tables."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages import result_tables as tables
from qtpipe.study.stages.table_files import write_rows

job = Job()
losses = job["losses"]
records = tables.read_losses(job.inputs, losses)
contents = (
    ("risks", tables.risk_rows(records, losses)),
    ("timings", tables.timing_rows(records)),
    ("paired", tables.paired_rows(records, losses, job["baseline"])),
    ("declined", tables.declined_rows(records, losses)),
    ("slopes", tables.slope_rows(records, losses)),
    ("declined", tables.unbounded_rows(records, losses)),
)
for path, (header, rows) in zip(job.outputs, contents, strict=True):
    write_rows(path, rows, tables.HEADERS[header])
