"""Gather the risks of the estimators of processes into a table, and draw it."""

from qtpipe.core.drawing.palette import adopt
from qtpipe.core.states.losses import LOSSES
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.page import save_figure
from qtpipe.study.plots.process_risks import process_risks_figure
from qtpipe.study.plots.results import read_table, with_full_names
from qtpipe.study.stages.result_tables import HEADERS, declined_rows, read_losses, risk_rows
from qtpipe.study.stages.table_files import write_rows

job = Job()
table, reasons, *figures = job.outputs
records = read_losses(job.inputs, list(LOSSES))
write_rows(table, risk_rows(records, list(LOSSES)))
write_rows(reasons, declined_rows(records, list(LOSSES)), HEADERS["declined"])
adopt(job["plugins"])
risks = with_full_names(read_table(table))
save_figure(lambda: process_risks_figure(risks), figures, job["page"], *job["notes"])
