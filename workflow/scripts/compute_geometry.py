"""Fit the small data set of the geometry figure."""

from qtpipe.jobs.job import Job
from qtpipe.stages.geometry import geometry_example

job = Job()
job.save("geometry", geometry_example(job["shots"], job.seed("geometry")))
