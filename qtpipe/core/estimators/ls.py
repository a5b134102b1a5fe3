"""LS: the trace-one Hermitian matrix nearest to the frequencies in Euclidean distance."""

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.options import Options
from qtpipe.core.numerics.linalg import Array, each
from qtpipe.core.numerics.partial_trace import with_even_marginal
from qtpipe.core.solvers.solution import Solution


def least_squares(data: Counts) -> Array:
    design = data.design
    found = design.frame.to_lab(in_solver_frame(data))
    if design.input_dimension > design.map.input_dimension:  # a channel behind single projectors
        return with_even_marginal(found, design.input_dimension, 1)
    return found


def in_solver_frame(data: Counts) -> Array:
    inversion, first = data.design.inversion, data.shots[..., 0]
    if (data.shots != first[..., None]).any():
        return inversion.invert(data.frequencies)
    # With equal shots the division can wait, which spares a copy of the whole table.
    return inversion.solve_with_trace(inversion.map.adjoint(data.table) / each(first), 1.0)


def fit(data: Counts, options: Options) -> Solution:
    return Solution.exact(least_squares(data))
