"""Keep the resolved config beside the results."""

from qtpipe.jobs.job import Job
from qtpipe.storage.atomic import write_text

job = Job()
write_text(job.outputs[0], job["text"])
