"""Draw the page, plots and matrices of one analysed file."""

import json
from pathlib import Path

from qtpipe.jobs.job import Job
from qtpipe.reports.folder import write_files
from qtpipe.reports.page import report_files

job = Job()
page, folder = map(Path, job.outputs)
files = report_files(json.loads(Path(job.inputs[0]).read_bytes()))
write_files(page.parent, {page.name: files.pop("report.html")})
write_files(folder, files)
