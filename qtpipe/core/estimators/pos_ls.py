"""posLS: the state nearest to the frequencies in Euclidean distance."""

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import nearest_state_by_weights
from qtpipe.core.solvers.solution import Solution


def fit(data: Counts, options: Options) -> Solution:
    # One weight for all leaves the minimiser alone and puts the gap on the scale of ML's.
    return nearest_state_by_weights(data, data.shots.mean(axis=-1) * data.design.outcomes, options)
