"""TLS: LS with its small eigenvalues set to zero."""

from qtpipe.core.counts import Counts
from qtpipe.core.estimators import ls
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.thresholding import fit_thresholded
from qtpipe.core.solvers.solution import Solution

start = ls.fit


def fit(data: Counts, options: Options) -> Solution:
    return fit_thresholded(start, data, options)
