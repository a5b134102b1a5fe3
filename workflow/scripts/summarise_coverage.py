"""Gather the coverage of all cells into a table, and draw it."""

from qtpipe.jobs.job import Job
from qtpipe.plots.coverage import coverage_figure
from qtpipe.plots.results import read_table
from qtpipe.plots.style import save
from qtpipe.stages.coverage import coverage_rows
from qtpipe.stages.result_tables import write_rows
from qtpipe.storage import hdf5

job = Job()
table, *figures = job.outputs
write_rows(table, coverage_rows(hdf5.read(path, "coverage") for path in job.inputs))
save(coverage_figure(read_table(table)), figures)
