"""LS: the trace-one Hermitian matrix nearest to the frequencies in Euclidean distance."""

from qtpipe.counts import Counts
from qtpipe.estimators.options import Options
from qtpipe.numerics.linalg import Array, each
from qtpipe.solvers.solution import Solution


def least_squares(data: Counts) -> Array:
    return data.design.from_povm_frame(in_povm_frame(data))


def in_povm_frame(data: Counts) -> Array:
    design, first = data.design.povm, data.shots[..., 0]
    if (data.shots != first[..., None]).any():
        return design.invert(data.frequencies)
    # With equal shots the division can wait, which spares a copy of the whole table.
    return design.solve_with_trace(design.adjoint(data.table) / each(first), 1.0)


def fit(data: Counts, options: Options) -> Solution:
    return Solution.exact(least_squares(data))
