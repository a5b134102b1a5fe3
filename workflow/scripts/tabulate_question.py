"""Gather the losses of a question's cells into its risks, its summary and its times."""

from importlib import import_module

from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.questions.results import gather, time_rows
from qtpipe.study.stages.table_files import write_rows

job = Job()
wanted = {"frobenius", "converged", "reason"}
results = gather(hdf5.read(x, "losses", "prediction", "declined", only=wanted) for x in job.inputs)
tables = *import_module(job["module"]).tables(results), time_rows(results)
for path, rows in zip(job.outputs, tables, strict=True):
    write_rows(path, rows)
