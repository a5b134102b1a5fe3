"""Gather the cells of repeated gates into a table, and draw it."""

from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.gate_coverage import gate_coverage_figure
from qtpipe.study.plots.page import save_figure
from qtpipe.study.plots.results import read_table
from qtpipe.study.stages.gate_table import gate_rows
from qtpipe.study.stages.table_files import write_rows

job = Job()
table, *figures = job.outputs
write_rows(table, gate_rows(hdf5.read(path, "repeats") for path in job.inputs))
save_figure(lambda: gate_coverage_figure(read_table(table)), figures, job["page"])
