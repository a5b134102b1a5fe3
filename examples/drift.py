"""A plug-in simulator: every qubit's phase drifts while the settings are measured one by one.

    measurements:
      drifting: {simulator: {file: "example:drift.py", params: {angle: [0, 0.1, 0.3]}}}
    designs: [drifting]

The state is turned about Z by -angle / 2 at the first setting, and by +angle / 2 at the last. So
the true state, which the losses are taken from, is that of the middle of the experiment.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def simulate(
    rho: Array, design: Any, shots: Array, rng: np.random.Generator, angle: float = 0.2
) -> Array:
    """The counts of one run, (settings, outcomes). `shots` has a number for each setting."""
    ones = np.bitwise_count(np.arange(design.dimension))
    moments = np.linspace(-0.5, 0.5, design.settings) if design.settings > 1 else [0.0]
    table = []
    for setting, moment in enumerate(moments):
        phases = np.exp(1j * angle * moment * ones)
        drifted = rho * np.outer(phases, phases.conj())
        chances = design.probabilities(drifted)[setting].clip(0)
        table.append(rng.multinomial(shots[setting], chances / chances.sum()))
    return np.array(table)
