"""Analyse one file of laboratory counts, as `qtpipe estimate --json` does."""

import json
import sys

from qtpipe.analysis.files import report_on_files
from qtpipe.errors import InputError
from qtpipe.reports.series import series_messages
from qtpipe.storage.atomic import write_text
from qtpipe.study.job import Job

job = Job()
try:
    report = report_on_files(job.parameters)
except InputError as error:
    sys.exit(f"qtpipe: error: {error}")
write_text(job.outputs[0], json.dumps(report, allow_nan=False))
print(*series_messages(report) if "datasets" in report else report["warnings"], sep="\n")
