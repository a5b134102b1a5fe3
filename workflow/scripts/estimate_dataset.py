"""Analyse one file of laboratory counts, as `qtpipe estimate --json` does."""

import json

from qtpipe.core.basics.atomic import write_text
from qtpipe.reporting import analyse_files
from qtpipe.show.reports.text import messages
from qtpipe.study.jobs.job import Job

job = Job()
result = analyse_files(job.parameters)
write_text(job.outputs[0], json.dumps(result.to_json(), allow_nan=False))
print(*messages(result), sep="\n")
