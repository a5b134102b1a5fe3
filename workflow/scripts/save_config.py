"""Keep the resolved config beside the results."""

import yaml

from qtpipe.jobs.job import Job
from qtpipe.storage.atomic import write_text

job = Job()
write_text(job.outputs[0], yaml.safe_dump(job["config"], default_flow_style=None))
