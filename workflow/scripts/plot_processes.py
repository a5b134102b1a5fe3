"""Gather the risks of the estimators of processes into a table, and draw it."""

from qtpipe.jobs.job import Job
from qtpipe.plots.process_risks import process_risks_figure
from qtpipe.plots.results import read_table
from qtpipe.plots.style import save
from qtpipe.stages.result_tables import risk_rows, write_rows
from qtpipe.states.losses import LOSSES
from qtpipe.storage import hdf5

job = Job()
table, *figures = job.outputs
records = (hdf5.read(path, "losses", "declined") for path in job.inputs)
write_rows(table, risk_rows(records, list(LOSSES)))
save(process_risks_figure(read_table(table)), figures)
