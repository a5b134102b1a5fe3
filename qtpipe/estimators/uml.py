"""uML: the most likely trace-one Hermitian matrix that gives no outcome a negative probability."""

from qtpipe.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.counts import Counts
from qtpipe.errors import Declined
from qtpipe.estimators.options import Options
from qtpipe.estimators.pilot import in_lab_frame, pilot_probabilities
from qtpipe.solvers.solution import Solution
from qtpipe.solvers.splitting import maximise_unconstrained


def fit(data: Counts, options: Options) -> Solution:
    linear_map, inversion, stopping = data.design.map, data.design.inversion, options.stopping
    if not inversion.is_direct:
        raise Declined(f"uML needs a Pauli design above dimension {MAX_FACTORISED_DIMENSION}")
    if options.backend == "cvxpy":
        from qtpipe.solvers import convex

        solve = inversion.solve_with_trace
        solution = convex.maximise_unconstrained(linear_map, solve, data.table, stopping)
    else:
        counts, guess = data.table.astype(float), pilot_probabilities(data)
        solution = maximise_unconstrained(linear_map, inversion.invert, counts, guess, stopping)
    return in_lab_frame(data, solution)
