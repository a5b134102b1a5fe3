"""Draw a question's figure from its tables."""

from importlib import import_module

from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.page import save_figure
from qtpipe.study.plots.questions.findings import read_tables

job = Job()
draw, tables = import_module(job["module"]).figure, read_tables(job.inputs)
save_figure(lambda: draw(tables), job.outputs, job["page"])
