"""The Frank-Wolfe gap: by convexity, no state lowers the objective by more."""

import numpy as np

from qtpipe.core.numerics.linalg import Array, inner, is_above

# Up to this dimension the least eigenvalue is cheap. Beyond it, it takes twenty times as long as a
# Cholesky factorisation.
EXACT_GAP_UP_TO = 256


def frank_wolfe_gap(gradient: Array, rho: Array) -> Array:
    """Tr(gradient rho) less the gradient's least eigenvalue. For channels, pass the slack."""
    return np.maximum(inner(gradient, rho) - np.linalg.eigvalsh(gradient)[..., 0], 0)


def proven_gap(slack: Array, at_least: float, wanted: float) -> float:
    """An upper bound on the gap of one slack, which is known to be `at_least` so much.

    The gap is below g exactly if slack + g I is positive, which a Cholesky factorisation proves.
    The bounds tried are just above `at_least`, then `wanted`, and then ever larger ones.
    """
    if len(slack) <= EXACT_GAP_UP_TO:
        return max(-float(np.linalg.eigvalsh(slack)[0]), 0.0)
    bound = max(1.01 * at_least, 1e-3 * wanted)
    bound = min(bound, wanted) if at_least <= wanted else bound
    while np.isfinite(bound) and not is_above(slack, -bound):
        bound = wanted if bound < wanted else 8 * bound
    return bound
