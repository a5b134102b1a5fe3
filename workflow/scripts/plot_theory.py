"""Draw the figure wigner, asymptotics or geometry."""

from qtpipe.core.drawing.style import save
from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.covariant import asymptotics_figure, wigner_figure
from qtpipe.study.plots.geometry import geometry_figure

job = Job()
records = [hdf5.read(path, "covariant", "geometry") for path in job.inputs]
if job["figure"] == "asymptotics":
    save(asymptotics_figure(records), job.outputs)
else:
    save((wigner_figure if job["figure"] == "wigner" else geometry_figure)(*records), job.outputs)
