"""Note which of one more method's intervals cover the truth, on a cell's simulated data sets."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.method_coverage import method_scores

job = Job()
job.save("coverage", method_scores(job.parameters, job.load(0, "coverage").arrays))
