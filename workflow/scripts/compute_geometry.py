"""Fit the small data set of the geometry figure."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.geometry import geometry_example

job = Job()
job.save("geometry", geometry_example(job["shots"], job.seed("geometry")))
