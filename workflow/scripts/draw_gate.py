"""Draw a noisy gate, and save its Choi state."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.gates import draw_gate

job = Job()
job.save("state", {"rho": draw_gate(job["gate"], job["qubits"], job["seed"])[1]})
