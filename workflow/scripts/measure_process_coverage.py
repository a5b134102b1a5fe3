"""Make a process report's intervals for many simulated data sets, and note which cover."""

import numpy as np

from qtpipe.core.counts import Counts, simulate
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.coverage import score_data_set, stacked
from qtpipe.study.stages.gates import draw_gate
from qtpipe.study.stages.measurements import cell_designs

job = Job()
cell = Cell.parse(job["cell"])
true, assumed = cell_designs(job["design"], cell.qubits, job["seed"])
ideal, actual = draw_gate(job["gate"], cell.qubits, job["seed"])
rng = np.random.default_rng(job.seed(cell.name))
runs = []
for run in range(job["runs"]):
    counts = Counts(assumed, simulate(actual, true, cell.shots, seed=rng).table)
    runs.append(score_data_set(counts, actual, ["ML"], None, seed=run, target=ideal))
job.save("coverage", stacked(runs))
