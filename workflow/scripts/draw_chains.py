"""Draw a noisy shallow circuit's state, as tensors, for each run."""

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.questions.chain_runs import draw_states

job = Job()
seed = job.seed(f"chains/n{job['qubits']}")
job.save("chains", draw_states(job["qubits"], job["layers"], job["noise"], job["runs"], seed))
