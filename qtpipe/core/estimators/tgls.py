"""TGLS: GLS with its small eigenvalues set to zero. Each fold has its own weights."""

from qtpipe.core.counts import Counts
from qtpipe.core.estimators import gls
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.thresholding import fit_thresholded
from qtpipe.core.solvers.solution import Solution


def start(data: Counts, options: Options) -> Solution:
    """GLS at low precision, which is enough for choosing a threshold."""
    return Solution.exact(gls.roughly(data, options.stopping))


def fit(data: Counts, options: Options) -> Solution:
    return fit_thresholded(start, data, options, final=gls.fit)
