"""Analyse one file of laboratory counts, as `qtpipe estimate --json` does."""

import json

from qtpipe.core.basics.atomic import write_text
from qtpipe.reporting import analyse_files
from qtpipe.show.reports.text import messages
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.plugin_guests import PluginGuest

job = Job()
guests = [PluginGuest(**x, seed=job.seed(x["plugin"]["name"])) for x in job["guests"]]
result = analyse_files(job.parameters, guests=guests)
write_text(job.outputs[0], json.dumps(result.to_json(), allow_nan=False))
print(*messages(result), sep="\n")
