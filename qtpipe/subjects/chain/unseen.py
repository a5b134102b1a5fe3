"""The fit with as many more errors as the data allow.

Near a pure state few errors are seen, or none, and then the halves agree all too well. A loss of
z^2 in log-likelihood is about Poisson's limit for a count of zero.
"""

from collections.abc import Iterator

import numpy as np

from qtpipe.analysis.error_bars.ends import normal_quantile
from qtpipe.core.chains.descent import Climb
from qtpipe.core.chains.likelihood import Likelihood
from qtpipe.core.chains.transfers import transfers_of
from qtpipe.core.numerics.linalg import Array


def with_unseen_errors(likelihood: Likelihood, best: Climb, confidence: float) -> Iterator[Array]:
    """Transfers with more errors of X, Y or Z: on all the qubits, and on each alone."""
    whole, allowed = best.model.transfers, normal_quantile(confidence) ** 2
    for pauli in (1, 2, 3):
        a, b = _loss_curve(likelihood, best, pauli, allowed)
        for qubits in (np.ones(len(whole)), *np.eye(len(whole))):
            loss = allowed / qubits.mean()  # one qubit costs its share of what all would
            chance = 2 * loss / (a + np.sqrt(a * a + 4 * b * loss) + 1e-12)
            yield _flipped(whole, pauli, min(chance, 0.5) * qubits)


def _flipped(transfers: Array, pauli: int, chances: Array) -> Array:
    anticommutes = ~np.isin(range(4), (0, pauli))
    return np.asarray(transfers * (1 - 2 * np.outer(chances, anticommutes))[..., None, None])


def _loss_curve(
    likelihood: Likelihood, best: Climb, pauli: int, allowed: float
) -> tuple[float, float]:
    """The loss is about a x + b x^2, near `allowed`, if every qubit has the error with chance x."""
    own, shots = transfers_of(best.model.sites), likelihood.shots

    def loss(chance: float) -> float:
        logs = likelihood.logs(_flipped(own, pauli, np.full(len(own), chance)), best.model.odds)
        return best.value - float(shots.amounts @ logs)

    chance = 2 / (len(own) * shots.total)
    while (last := loss(chance)) < allowed and chance < 0.125:
        chance *= 4
    b = 2 * max(last - 2 * loss(chance / 2), 0) / chance**2
    return max(last / chance - b * chance, 0), b
