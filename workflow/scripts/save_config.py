"""Keep the resolved config beside the results."""

from qtpipe.core.basics.atomic import write_text
from qtpipe.study.jobs.job import Job

job = Job()
write_text(job.outputs[0], job["text"])
