"""PLS: the state nearest to LS in Frobenius norm."""

from qtpipe.counts import Counts
from qtpipe.estimators.ls import least_squares
from qtpipe.estimators.options import Options
from qtpipe.numerics.linalg import Array, nearest_state
from qtpipe.solvers.solution import Solution


def projected_least_squares(data: Counts) -> Array:
    return nearest_state(least_squares(data))


def fit(data: Counts, options: Options) -> Solution:
    return Solution.exact(projected_least_squares(data))
