"""hedgedML: the state that maximises the likelihood times det(rho)^beta. It has full rank."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators import ml
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import in_lab_frame
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.native.spectra import decompositions
from qtpipe.core.numerics.linalg import Array, each, hermitian_part
from qtpipe.core.solvers.descent import slack_at
from qtpipe.core.solvers.factored import minimise_over_states
from qtpipe.core.solvers.objectives import NegativeLogLikelihood
from qtpipe.core.solvers.solution import Solution, Stopping
from qtpipe.errors import Declined


@dataclass(frozen=True)
class Hedged:
    """Minus the log-likelihood, minus beta log det rho."""

    likelihood: NegativeLogLikelihood
    beta: float
    compiled: None = None
    input_dimension: int = 1

    @property
    def map(self) -> LinearMap:
        return self.likelihood.map

    @property
    def scale(self) -> Array:
        return self.likelihood.scale

    def gradient(self, rho: Array) -> Array:
        return self.likelihood.gradient(rho) - self.beta * _inverse(rho)

    def curvature(self, rho: Array) -> Array:
        # In the factor A the hedge is -2 beta log |det A|, which bends as beta / |column|^2.
        inverse = _inverse(rho)
        return self.likelihood.curvature(rho) + self.beta / 2 * inverse @ inverse

    def select(self, rows: Array) -> Self:
        return replace(self, likelihood=self.likelihood.select(rows))


def fit(data: Counts, options: Options) -> Solution:
    linear_map = data.design.map
    if not data.design.frame.spans_the_space:
        raise Declined("hedgedML needs projectors that span the space; use ML")
    if options.backend == "cvxpy":
        from qtpipe.core.solvers.convex import maximise_likelihood

        stopping, beta = options.stopping, options.beta
        return in_lab_frame(data, maximise_likelihood(linear_map, data.table, stopping, beta=beta))
    objective = Hedged(NegativeLogLikelihood.of(linear_map, data.table), options.beta)
    root = _starting_root(data, objective)
    return in_lab_frame(
        data, minimise_over_states(objective, root, options.stopping, full_rank=True)
    )


def _starting_root(data: Counts, objective: Hedged) -> Array:
    """ML, with each empty direction raised until the hedge balances the slack on it."""
    rho = data.design.frame.to_solver(ml.fit(data, Options(Stopping(1.0, 500))).rho)
    slack = slack_at(objective.likelihood, rho)
    values, vectors = decompositions(rho - slack / each(objective.scale))
    values = values / 2 + np.sqrt(values**2 / 4 + objective.beta / objective.scale[:, None])
    return vectors * np.sqrt(values)[:, None]


def _inverse(rho: Array) -> Array:
    return hermitian_part(np.linalg.inv(rho))
