"""Make the report's intervals for many simulated data sets, and note which cover the truth."""

import numpy as np

from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.coverage import report_scores, stacked
from qtpipe.study.stages.simulations import simulations

job = Job()
runs, checksums = [], []
for run, drawn in enumerate(simulations(job.parameters)):
    checksums.append(drawn.checksum)
    runs.append(report_scores(drawn.counts, drawn.truth, job["bootstrap"], run, drawn.target))
job.save("coverage", stacked(runs) | {"checksums": np.array(checksums)})
