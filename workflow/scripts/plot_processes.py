"""Gather the risks of the estimators of processes into a table, and draw it."""

from qtpipe.core.drawing.style import save
from qtpipe.core.states.losses import LOSSES
from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.process_risks import process_risks_figure
from qtpipe.study.plots.results import read_table
from qtpipe.study.stages.result_tables import risk_rows
from qtpipe.study.stages.table_files import write_rows

job = Job()
table, *figures = job.outputs
records = (hdf5.read(path, "losses", "declined") for path in job.inputs)
write_rows(table, risk_rows(records, list(LOSSES)))
save(process_risks_figure(read_table(table)), figures)
