"""Write the risks, paired differences and slopes as LaTeX tables, and a document with them all."""

from pathlib import Path

from qtpipe.core.basics.atomic import write_text
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.paper_tables import Setup, document, paper_tables

job = Job()
whole, folder = map(Path, job.outputs)
setup = Setup(*(job[name] for name in Setup._fields))
tables = paper_tables({Path(path).stem: path for path in job.inputs}, setup)
folder.mkdir(parents=True, exist_ok=True)
for name, text in tables.items():
    write_text(folder / name, text)
write_text(whole, document([f"{folder.name}/{name}" for name in tables]))
