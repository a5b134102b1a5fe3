"""Make the report's intervals for many simulated data sets, and note which cover the truth."""

import numpy as np

from qtpipe.core.counts import Counts, simulate
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.coverage import score_data_set, stacked
from qtpipe.study.stages.measurements import cell_designs
from qtpipe.study.stages.state_families import draw_family

job = Job()
cell, family = Cell.parse(job["cell"]), job["family"]
true, assumed = cell_designs(job["design"], cell.qubits, job["seed"])
states, shots = (np.random.default_rng(job.seed(name)) for name in (cell.state_name, cell.name))
runs = []
for run in range(job["runs"]):
    if run == 0 or family.get("redraw"):
        rho = draw_family(family, cell.qubits, states)
    counts = Counts(assumed, simulate(rho, true, cell.shots, seed=shots).table)
    runs.append(score_data_set(counts, rho, job["methods"], job["bootstrap"], seed=run))
job.save("coverage", stacked(runs))
