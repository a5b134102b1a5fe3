"""Set the numbers in the paper's text beside ours."""

from qtpipe.core.basics.atomic import write_text
from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.paper_check import as_markdown, check_rows
from qtpipe.study.stages.table_files import write_rows

job = Job()
rows = list(check_rows([hdf5.read(path, "covariant", "losses") for path in job.inputs]))
write_rows(job.outputs[0], rows)
write_text(job.outputs[1], as_markdown(rows))
