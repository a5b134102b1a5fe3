"""The set of matrices in which a design's estimates lie: states, or the Choi states of channels."""

from math import isqrt
from typing import Any

from qtpipe.core.channels.checks import as_channel
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.checks import as_state


class Space:
    """The density matrices."""

    noun = "state"
    for_incomplete_designs = "ML and posLS"  # the methods to suggest
    has_cvxpy = True
    relative_steps = 1  # that a fit takes

    def checked(self, given: Any, qubits: int | None, lossy: bool) -> Array:
        """What a user gave, as a matrix in this set."""
        return as_state(given)

    def choi(self, rho: Array) -> Array | None:
        """What a `Fit` holds under that name."""
        return None


class _ChoiStates(Space):
    noun = "channel"
    for_incomplete_designs = "ML"
    has_cvxpy = False
    relative_steps = 2

    def checked(self, given: Any, qubits: int | None, lossy: bool) -> Array:
        return as_channel(given, qubits, lossy)

    def choi(self, rho: Array) -> Array:
        return rho * isqrt(rho.shape[-1])


STATES, CHOI_STATES = Space(), _ChoiStates()
