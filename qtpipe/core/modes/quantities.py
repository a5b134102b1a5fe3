"""The list of what a mode's report gives an interval for."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from qtpipe.core.modes import properties
from qtpipe.core.modes.properties import PhaseSpace, Tangent, expectation
from qtpipe.core.numerics.linalg import Array

# As a function of rho. One is "kinked" wherever the Wigner function is zero, and one "steep"
# wherever an eigenvalue is.
Shape = Literal["linear", "curved", "kinked", "steep"]
# Cutting off the levels alone makes a positive Wigner function dip below zero by about this.
_RIPPLE = 1e-3


class ModeQuantity(NamedTuple):
    tangent: Callable[[Array], Tangent]
    shape: Shape
    least: float = 0.0
    most: float = 1.0
    least_error: float = 0.0


def reported(levels: int, target: Array | None) -> dict[str, ModeQuantity]:
    """By name. The chance of n photons is named by that number."""
    plane, numbers = PhaseSpace(levels), np.arange(levels, dtype=complex)

    def mean_of(values: Array) -> Callable[[Array], Tangent]:
        return partial(expectation, np.diag(values).astype(complex))

    def variance(turn: float, rho: Array) -> Tangent:
        return properties.quadrature_variance(properties.narrowest_phase(rho) + turn, rho)

    found = {
        "purity": ModeQuantity(properties.purity, "curved", 1 / levels),
        "mean_photons": ModeQuantity(mean_of(numbers), "linear", 0, levels - 1),
        "parity": ModeQuantity(mean_of((-1) ** np.arange(levels)), "linear", -1),
        # The two variances add up to at most 2n + 1, and their product is at least 1/4.
        "least_variance": ModeQuantity(partial(variance, 0), "curved", 1 / (8 * levels), levels),
        "most_variance": ModeQuantity(partial(variance, np.pi / 2), "curved", 0.5, 2 * levels),
        "negativity": ModeQuantity(plane.negativity, "kinked", 0, np.sqrt(2 * levels), _RIPPLE),
        "wigner_minimum": ModeQuantity(plane.least_value, "curved", -2 / np.pi, 0, _RIPPLE),
    }
    if target is not None:
        shape: Shape = "linear" if target.ndim == 1 else "steep"
        found["fidelity"] = ModeQuantity(partial(properties.fidelity, target), shape)
    return found | {str(n): ModeQuantity(mean_of(numbers == n), "linear") for n in range(levels)}
