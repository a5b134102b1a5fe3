"""Analyse one file of laboratory counts, as `qtpipe estimate --json` does."""

import json

from qtpipe.analysis.from_files import report_on_files
from qtpipe.jobs.job import Job
from qtpipe.reports.series import series_messages
from qtpipe.storage.atomic import write_text

job = Job()
report = report_on_files(job.parameters)
write_text(job.outputs[0], json.dumps(report, allow_nan=False))
print(*series_messages(report) if "datasets" in report else report["warnings"], sep="\n")
