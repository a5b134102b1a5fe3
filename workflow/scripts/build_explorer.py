"""Write the results explorer."""

from qtpipe.core.basics.atomic import write_text
from qtpipe.core.drawing.palette import adopt
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.explorer import explorer_page
from qtpipe.study.plots.results import read_table

job = Job()
adopt(job["plugins"])
risks, timings = (read_table(path) for path in job.inputs)
write_text(job.outputs[0], explorer_page(risks, timings))
