"""ML: the most likely state."""

from qtpipe.counts import Counts
from qtpipe.estimators.options import Options
from qtpipe.estimators.pilot import in_lab_frame, starting_root
from qtpipe.solvers.factored import minimise_over_states
from qtpipe.solvers.objectives import NegativeLogLikelihood
from qtpipe.solvers.solution import Solution


def fit(data: Counts, options: Options) -> Solution:
    linear_map = data.design.map
    if options.backend == "cvxpy":
        from qtpipe.solvers.convex import maximise_likelihood

        solution = maximise_likelihood(linear_map, data.table, options.stopping)
    else:
        root = starting_root(data)
        objective = NegativeLogLikelihood.of(linear_map, data.table)
        solution = minimise_over_states(objective, root, options.stopping)
    return in_lab_frame(data, solution)
