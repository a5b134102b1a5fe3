"""Gather the coverage of all cells into a table, and draw it."""

from qtpipe.core.drawing.style import save
from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.coverage import coverage_figure
from qtpipe.study.plots.results import read_table
from qtpipe.study.stages.coverage import coverage_rows
from qtpipe.study.stages.table_files import write_rows

job = Job()
table, *figures = job.outputs
write_rows(table, coverage_rows(hdf5.read(path, "coverage") for path in job.inputs))
save(coverage_figure(read_table(table)), figures)
