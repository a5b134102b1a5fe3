"""Choose the threshold of TLS or TGLS for every run of a cell and every loss."""

from qtpipe.data.storage.counts import counts_from_arrays
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.thresholds import select_thresholds

job = Job()
stored = job.load(0, "counts")
ml = job.load(1, "estimate")["rho"] if job.inputs[1:] else None
counts = counts_from_arrays(stored.arrays)
thresholds = select_thresholds(job["estimator"], counts, stored["batches"], job["losses"], ml)
job.save("thresholds", thresholds)
