"""Compute the Fisher-predicted Frobenius risk of a cell."""

from qtpipe.core.theory.information import fisher_risk
from qtpipe.data.storage import hdf5
from qtpipe.data.storage.counts import load_counts
from qtpipe.study.jobs.job import Job
from qtpipe.study.stages.cells import Cell

job = Job()
cell, counts = Cell.parse(job["cell"]), load_counts(job.inputs[0])
counts.design.require_complete("the Fisher prediction")
risk = fisher_risk(hdf5.read(job.inputs[1], "state")["rho"], counts.design, cell.shots, cell.rank)
sizes = {"runs": len(counts.table), "settings": counts.design.settings}
job.save("prediction", {"frobenius": risk} | sizes)
