"""posGLS: the state nearest to the frequencies in the inverse-covariance metric."""

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import inverse_variances, nearest_state_by_weights
from qtpipe.core.solvers.solution import Solution


def fit(data: Counts, options: Options) -> Solution:
    return nearest_state_by_weights(data, inverse_variances(data), options)
