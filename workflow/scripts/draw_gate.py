"""Draw a noisy gate, and save its Choi state."""

from qtpipe.jobs.job import Job
from qtpipe.stages.gates import draw_gate

job = Job()
job.save("state", {"rho": draw_gate(job["gate"], job["qubits"], job["seed"])[1]})
