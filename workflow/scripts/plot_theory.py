"""Draw the figure wigner, asymptotics or geometry."""

from qtpipe.data.storage import hdf5
from qtpipe.study.jobs.job import Job
from qtpipe.study.plots.covariant import asymptotics_figure, wigner_figure
from qtpipe.study.plots.geometry import geometry_figure
from qtpipe.study.plots.page import save_figure

job = Job()
records = [hdf5.read(path, "covariant", "geometry") for path in job.inputs]
FIGURES = {
    "asymptotics": lambda: asymptotics_figure(records),
    "wigner": lambda: wigner_figure(*records),
    "geometry": lambda: geometry_figure(*records),
}
save_figure(FIGURES[job["figure"]], job.outputs, job["page"])
