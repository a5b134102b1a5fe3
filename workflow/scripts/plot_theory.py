"""Draw the figure wigner, asymptotics or geometry."""

from qtpipe.jobs.job import Job
from qtpipe.plots.covariant import asymptotics_figure, wigner_figure
from qtpipe.plots.geometry import geometry_figure
from qtpipe.plots.style import save
from qtpipe.storage import hdf5

job = Job()
records = [hdf5.read(path, "covariant", "geometry") for path in job.inputs]
if job["figure"] == "asymptotics":
    save(asymptotics_figure(records), job.outputs)
else:
    save((wigner_figure if job["figure"] == "wigner" else geometry_figure)(*records), job.outputs)
