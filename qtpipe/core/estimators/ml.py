"""ML: the most likely state, or channel."""

from dataclasses import replace

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.frame import WhitenedFrame
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import in_lab_frame, root_near, starting_root
from qtpipe.core.numerics.linalg import dagger
from qtpipe.core.solvers.descent import state_of
from qtpipe.core.solvers.factored import minimise_over_states
from qtpipe.core.solvers.objectives import NegativeLogLikelihood, Whitened
from qtpipe.core.solvers.solution import Solution, Stopping
from qtpipe.errors import Declined


def fit(data: Counts, options: Options) -> Solution:
    linear_map = data.design.map
    if data.design.input_dimension > linear_map.input_dimension:
        return _channel_behind_projectors(data, options.stopping)
    if options.backend == "cvxpy":
        from qtpipe.core.solvers.convex import maximise_likelihood

        solution = maximise_likelihood(linear_map, data.table, options.stopping)
    else:
        root = starting_root(data, options.any_optimum)
        objective = NegativeLogLikelihood.of(linear_map, data.table)
        solution = minimise_over_states(objective, root, options.stopping)
    return in_lab_frame(data, solution)


def _channel_behind_projectors(data: Counts, stopping: Stopping) -> Solution:
    """ML for a channel measured by single projectors, fitted in the laboratory's frame.

    The likelihood is concave only in the solvers' frame, which differs by the rate Tr(G rho), with
    G the sum of the effects. So the solver's gap is multiplied by G's condition number.
    """
    design, frame = data.design, data.design.frame
    assert isinstance(frame, WhitenedFrame)
    if not frame.spans_the_space:
        raise Declined(
            f"the design does not measure {design.unmeasured}, and some states reach no detector "
            "at all; measure more, or allow a map that loses photons (--lossy)"
        )
    rates = np.linalg.eigvalsh(dagger(frame.root) @ frame.root)
    ratio = rates[-1] / rates[0]
    likelihood = NegativeLogLikelihood.of(design.map, data.table)
    objective = Whitened(likelihood, frame.root, design.input_dimension)
    root = root_near(frame.to_lab(state_of(starting_root(data))), 1e-6)
    tighter = replace(stopping, tolerance=stopping.tolerance / ratio)
    solution = minimise_over_states(objective, root, tighter)
    return replace(solution, gap=solution.gap * ratio)
