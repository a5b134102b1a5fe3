"""uML: the most likely trace-one Hermitian matrix that gives no outcome a negative probability."""

from qtpipe.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.counts import Counts
from qtpipe.errors import Declined
from qtpipe.estimators.options import Options
from qtpipe.estimators.pilot import in_lab_frame, pilot_probabilities
from qtpipe.solvers.solution import Solution
from qtpipe.solvers.splitting import maximise_unconstrained


def fit(data: Counts, options: Options) -> Solution:
    design = data.design.povm
    if not design.inverts_directly:
        raise Declined(f"uML needs a Pauli design above dimension {MAX_FACTORISED_DIMENSION}")
    if options.backend == "cvxpy":
        from qtpipe.solvers.convex import maximise_likelihood

        solution = maximise_likelihood(design, data.table, options.stopping, positive=False)
    else:
        counts, guess = data.table.astype(float), pilot_probabilities(data)
        solution = maximise_unconstrained(design, counts, guess, options.stopping)
    return in_lab_frame(data, solution)
