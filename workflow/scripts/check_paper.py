"""Set the numbers in the paper's text beside ours."""

from qtpipe.jobs.job import Job
from qtpipe.stages.paper_check import as_markdown, check_rows
from qtpipe.stages.result_tables import write_rows
from qtpipe.storage import hdf5
from qtpipe.storage.atomic import write_text

job = Job()
rows = list(check_rows([hdf5.read(path, "covariant", "losses") for path in job.inputs]))
write_rows(job.outputs[0], rows)
write_text(job.outputs[1], as_markdown(rows))
