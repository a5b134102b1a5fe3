"""Fit the small data set of the geometry figure."""

from qtpipe.stages.geometry import geometry_example
from qtpipe.stages.job import Job

job = Job()
job.save("geometry", geometry_example(job["shots"], job.seed("geometry")))
