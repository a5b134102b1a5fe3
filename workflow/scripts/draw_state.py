"""Draw the true state for a number of qubits and a rank."""

from qtpipe.core.states.random import random_state
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell

job = Job()
qubits, rank = job["qubits"], job["rank"]
job.save(
    "state", {"rho": random_state(qubits, rank, job.seed(Cell(qubits, rank, "", 0).state_name))}
)
