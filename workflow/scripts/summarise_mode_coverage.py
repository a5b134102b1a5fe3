"""Gather the cells of modes into a table, and draw it."""

from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.mode_coverage import mode_coverage_figure
from qtpipe.study.plots.page import save_figure
from qtpipe.study.plots.results import read_table
from qtpipe.study.stages.mode_table import mode_rows
from qtpipe.study.stages.table_files import write_rows

job = Job()
table, *figures = job.outputs
write_rows(table, mode_rows(hdf5.read(path, "modes") for path in job.inputs))
save_figure(lambda: mode_coverage_figure(read_table(table)), figures, job["page"])
