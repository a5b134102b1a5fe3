"""PLS: the state, or channel, nearest to LS in Frobenius norm."""

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.ls import least_squares
from qtpipe.core.estimators.options import Options
from qtpipe.core.native.spectra import nearest_states
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.solvers.projection import nearest_channel
from qtpipe.core.solvers.solution import Solution


def projected_least_squares(data: Counts) -> Array:
    return nearest_states(least_squares(data))


def fit(data: Counts, options: Options) -> Solution:
    if (inputs := data.design.input_dimension) > 1:
        return nearest_channel(least_squares(data), inputs)
    return Solution.exact(projected_least_squares(data))
