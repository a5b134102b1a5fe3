"""What a report says of a guest, which is a user's estimator."""

from collections.abc import Iterator

import numpy as np

from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.partial_trace import over_output
from qtpipe.estimation import Fit

_SLACK = 1e-4  # a convex solver keeps its constraints only roughly


def whose_intervals(name: str, are_its_own: bool, confidence: float) -> str:
    if are_its_own:
        level = f"{100 * confidence:g}%"
        return f"the plug-in {name} made its own {level} intervals, which qtpipe has not checked"
    return f"the intervals of the plug-in {name} are ML's, stretched to include its estimate"


def faults_of(fit: Fit, design: Design) -> Iterator[str]:
    """Where it lacks what our own estimators ensure, and the report's quantities assume."""
    who, inputs = f"the plug-in {fit.method}", design.input_dimension
    if not fit.converged:
        yield f"{who} says that it did not converge"
    if inputs > 1 and np.abs(over_output(fit.rho, inputs) - np.eye(inputs) / inputs).max() > _SLACK:
        yield f"the estimate of {who} does not preserve the trace, so it is not a channel"
