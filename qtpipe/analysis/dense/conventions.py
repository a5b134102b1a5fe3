"""Whether the target was meant in another convention.

A wrong convention turns one state or channel into another, which no fit test can see.
"""

import numpy as np

from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import is_pure

GOOD_ENOUGH = 0.9  # above this fidelity, no other convention is tried
TELLING_WIDTH = 0.3  # of the interval of a fidelity
CONJUGATED = "conjugated, as the other sign of Y or of R would give"


def fidelity_without_a_fit(unbiased: Unbiased, state: Array) -> float:
    """NaN where the counts do not tell."""
    found = unbiased.without_remarks(state) if is_pure(state) else None
    return float(found.value) if found and found.width < TELLING_WIDTH else np.nan


def on_rivals(quantity: str, own: float, rivals: dict[str, float]) -> list[str]:
    """A warning of the best other convention, if it would at least halve the infidelity."""
    enough = max(own + 0.1, 0.5, (1 + own) / 2)
    if not (better := {name: x for name, x in rivals.items() if x >= enough}):
        return []
    best = max(better, key=lambda name: round(better[name], 9))
    comparison = f"the {quantity} is {own:.3f}, but would be {better[best]:.3f} {best}"
    return [f"{comparison}; check the conventions"]
