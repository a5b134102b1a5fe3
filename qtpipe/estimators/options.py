"""The choices that reach an estimator."""

from dataclasses import dataclass, field

import numpy as np

from qtpipe.numerics.linalg import Array
from qtpipe.solvers.solution import Stopping

BACKENDS = ("native", "cvxpy")


@dataclass(frozen=True)
class Options:
    stopping: Stopping = field(default_factory=Stopping)
    backend: str = "native"
    threshold: float | None = None
    loss: str = "frobenius"
    beta: float = 0.5
    # The ML estimates, against which a threshold is chosen for a loss that needs states.
    reference: Array | None = None
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
