"""Draw the true state of a named family, or one for each run."""

import numpy as np

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.state_families import draw_family

job = Job()
cell = Cell.of_state(job["state"])
qubits, rng = cell.qubits, np.random.default_rng(job.seed(cell.unswept.state_name))
states = [draw_family(job["family"], qubits, rng) for _ in range(job.parameters.get("runs", 1))]
job.save("state", {"rho": np.array(states) if "runs" in job.parameters else states[0]})
