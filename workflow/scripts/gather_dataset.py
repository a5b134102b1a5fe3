"""Join the reports on the files of one entry of `datasets`."""

import json
from pathlib import Path

from qtpipe.core.basics.atomic import write_text
from qtpipe.study.jobs.job import Job

job = Job()
report, *others = (json.loads(Path(path).read_bytes()) for path in job.inputs)
for other in others:
    report["datasets"] += other["datasets"]
write_text(job.outputs[0], json.dumps(report))
