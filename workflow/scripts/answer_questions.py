"""Write the page of findings from the questions' tables."""

from pathlib import Path

from qtpipe.core.basics.atomic import write_text
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.questions.findings import findings_page

job = Job()
write_text(Path(job.outputs[0]), findings_page(job["questions"], job.inputs))
