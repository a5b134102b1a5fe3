"""Draw the page, plots and matrices of one analysed file."""

import json
from pathlib import Path

from qtpipe.core.basics.atomic import write_together
from qtpipe.core.drawing.palette import adopt
from qtpipe.show.reports.page import report_files
from qtpipe.study.jobs.job import Job
from qtpipe.subjects.stored import load_report

job = Job()
adopt(job["guests"])
page, folder = map(Path, job.outputs)
files = report_files(load_report(json.loads(Path(job.inputs[0]).read_bytes())))
write_together({page if name == "report.html" else folder / name: files[name] for name in files})
