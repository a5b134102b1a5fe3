"""Simulate every run of a cell, in five batches that later serve as folds."""

import numpy as np

from qtpipe.core.counts import draw
from qtpipe.core.estimators.folds import fold_sizes
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.measurements import cell_designs

job = Job()
cell = Cell.parse(job["cell"])
true, assumed = cell_designs(job["design"], cell.qubits, job["seed"])
probabilities = true.probabilities(job.load(0, "state")["rho"])[..., None, :, :]
sizes = fold_sizes(cell.shots)[:, None]
# Runs come first, so that raising their number leaves the earlier ones as they were.
shape = (job["runs"], len(sizes), true.settings)
# Designs that differ only in whether readout error is modelled see the same counts.
stream = job.seed(cell._replace(design=job["design"].get("kind") or job["design"]["checksum"]).name)
batches = draw(probabilities, sizes, shape, np.random.default_rng(stream))
compact = batches.swapaxes(0, 1).astype(np.min_scalar_type(cell.shots))
job.save("counts", {"batches": compact} | assumed.arrays())
