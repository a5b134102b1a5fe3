"""Analyse one file of laboratory counts, as `qtpipe estimate --json` does."""

import json

from qtpipe.analysis.from_files import report_on_files
from qtpipe.core.basics.atomic import write_text
from qtpipe.show.reports.series import series_messages
from qtpipe.study.jobs.job import Job

job = Job()
report = report_on_files(job.parameters)
write_text(job.outputs[0], json.dumps(report, allow_nan=False))
print(*series_messages(report) if "datasets" in report else report["warnings"], sep="\n")
