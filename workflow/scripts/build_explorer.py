"""Write the results explorer."""

from qtpipe.jobs.job import Job
from qtpipe.plots.explorer import explorer_page
from qtpipe.plots.palette import adopt
from qtpipe.plots.results import read_table
from qtpipe.storage.atomic import write_text

job = Job()
adopt(job["plugins"])
risks, timings = (read_table(path) for path in job.inputs)
write_text(job.outputs[0], explorer_page(risks, timings))
