"""uML: the most likely trace-one Hermitian matrix that gives no outcome a negative probability."""

from qtpipe.core.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import in_lab_frame, pilot_probabilities
from qtpipe.core.solvers.solution import Solution
from qtpipe.core.solvers.splitting import maximise_unconstrained
from qtpipe.errors import Declined


def fit(data: Counts, options: Options) -> Solution:
    linear_map, inversion, stopping = data.design.map, data.design.inversion, options.stopping
    if not inversion.is_direct:
        raise Declined(f"uML needs a Pauli design above dimension {MAX_FACTORISED_DIMENSION}")
    if options.backend == "cvxpy":
        from qtpipe.core.solvers import convex

        solve = inversion.solve_with_trace
        solution = convex.maximise_unconstrained(linear_map, solve, data.table, stopping)
    else:
        counts, guess = data.table.astype(float), pilot_probabilities(data)
        solution = maximise_unconstrained(linear_map, inversion.invert, counts, guess, stopping)
    return in_lab_frame(data, solution)
