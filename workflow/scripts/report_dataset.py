"""Draw the page, plots and matrices of one analysed file."""

import json
from pathlib import Path

from qtpipe.jobs.job import Job
from qtpipe.reports.page import report_files
from qtpipe.storage.atomic import write_together

job = Job()
page, folder = map(Path, job.outputs)
files = report_files(json.loads(Path(job.inputs[0]).read_bytes()))
write_together({page if name == "report.html" else folder / name: files[name] for name in files})
