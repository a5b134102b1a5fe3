"""What a solver is asked for and what it returns."""

from dataclasses import dataclass

import numpy as np

from qtpipe.core.numerics.linalg import EPSILON, Array

# After this many steps, a fit may stop at the rounding error of its objective.
PATIENCE = 2000


@dataclass(frozen=True)
class Stopping:
    tolerance: float = 0.01
    max_iterations: int = 20_000

    def target(self, scale: Array, iteration: int) -> Array:
        """The gap to reach. A long fit may settle for the rounding error of its `scale`."""
        rounding = 64 * EPSILON * scale * (iteration >= PATIENCE)
        return np.maximum(self.tolerance, rounding)


@dataclass(frozen=True)
class Solution:
    """One row per data set. `gap` bounds how far the objective is from its optimum."""

    rho: Array
    gap: Array
    converged: Array
    iterations: Array
    threshold: Array | None = None

    @classmethod
    def exact(cls, rho: Array) -> "Solution":
        """The result of a formula."""
        return cls(rho, np.zeros(len(rho)), np.ones(len(rho), bool), np.zeros(len(rho), int))

    @classmethod
    def unsolved(cls, rho: Array) -> "Solution":
        """Rows to be filled in by `record`, as data sets finish."""
        rows = len(rho)
        return cls(rho.copy(), np.full(rows, np.inf), np.zeros(rows, bool), np.zeros(rows, int))

    def record(self, rows: Array, rho: Array, gap: Array, met: Array, steps: Array | int) -> None:
        self.rho[rows], self.gap[rows] = rho, gap
        self.converged[rows], self.iterations[rows] = met, steps
