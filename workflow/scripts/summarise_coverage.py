"""Gather the coverage of all cells into a table, and draw it."""

from qtpipe.data.storage import hdf5
from qtpipe.errors import InputError
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.coverage import coverage_figure
from qtpipe.study.plots.page import CAUTION, save_figure
from qtpipe.study.plots.results import read_table, with_full_names
from qtpipe.study.stages.coverage import CELL_COLUMNS, coverage_rows, declined_rows
from qtpipe.study.stages.table_files import write_rows
from qtpipe.study.stages.variants import base_name

job = Job()
table, reasons, *figures = job.outputs
records = [hdf5.read(path, "coverage", "declined") for path in job.inputs]
rows, declined = list(coverage_rows(records)), list(declined_rows(records))
if not rows:
    raise InputError("no cell has any interval; use designs with more settings, or some resamples")
write_rows(table, rows)
write_rows(reasons, declined, (*CELL_COLUMNS, "method", "reason"))
notes = job["notes"]
if names := ", ".join(dict.fromkeys(base_name(row["method"]) for row in declined)):
    notes = [*notes, f"{CAUTION}{names} declined some cells; see coverage_declined.csv."]
if names := ", ".join({base_name(x["method"]): 0 for x in rows if int(x["unconverged"] or 0)}):
    notes = [*notes, f"{CAUTION}some fits of {names} did not converge; see the table."]
save_figure(
    lambda: coverage_figure(with_full_names(read_table(table))), figures, job["page"], *notes
)
