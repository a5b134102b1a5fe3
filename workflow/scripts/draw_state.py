"""Draw the true state for a number of qubits and a rank."""

from qtpipe.jobs.job import Job
from qtpipe.stages.cells import Cell
from qtpipe.states.random import random_state

job = Job()
qubits, rank = job["qubits"], job["rank"]
job.save(
    "state", {"rho": random_state(qubits, rank, job.seed(Cell(qubits, rank, "", 0).state_name))}
)
