"""maxentML: of the most likely states, the one of greatest entropy.

It differs from ML only on a design that does not determine the state. All the most likely states
give each observed outcome the same probability, and lie where ML's slack is zero. The one of
greatest entropy is exp(a sum of effects) there, whose weights solve a smooth convex problem.
"""

from dataclasses import replace

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.estimators import ml
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import in_lab_frame, root_near
from qtpipe.core.numerics.linalg import (
    Array,
    add_identity,
    compose,
    dagger,
    decompose,
    inner,
    trace,
)
from qtpipe.core.solvers.descent import slack_at
from qtpipe.core.solvers.factored import minimise_over_states
from qtpipe.core.solvers.objectives import NegativeLogLikelihood
from qtpipe.core.solvers.solution import Solution
from qtpipe.errors import Declined

# In log-likelihood per unit of weight: directions that cost less than this count as free.
_FREE = 0.05


def fit(data: Counts, options: Options) -> Solution:
    design = data.design
    if not design.unmeasured:
        return ml.fit(data, options)
    if not design.frame.spans_the_space:
        raise Declined("maxentML needs projectors that span the space; use ML")
    tight = replace(options.stopping, tolerance=min(options.stopping.tolerance, 1e-4))
    likely = ml.fit(data, replace(options, stopping=tight))
    objective = NegativeLogLikelihood.of(design.map, data.table)
    slacks = slack_at(objective, design.frame.to_solver(likely.rho))
    rows = zip(likely.rho, slacks, data.table > 0, strict=True)
    mixed = design.frame.to_solver(np.array([_most_mixed(design, *row) for row in rows]))
    # ML's solver, started there, certifies the likelihood and wins back what rounding has cost.
    root = root_near(mixed, 1e-4 / objective.scale.max())
    polished = minimise_over_states(objective, root, options.stopping, full_rank=True)
    return in_lab_frame(data, replace(polished, iterations=polished.iterations + likely.iterations))


def _most_mixed(design: Design, rho: Array, slack: Array, seen: Array) -> Array:
    from scipy.optimize import minimize

    costs, directions = np.linalg.eigh(slack)
    free = directions[:, costs < max(_FREE, -100 * costs[0])]
    face = decompose(design.frame.to_lab(free @ dagger(free)))[1][:, : free.shape[1]]
    inside = face @ (dagger(face) @ rho @ face) @ dagger(face)
    wanted = design.probabilities(inside / trace(inside))
    units = seen / np.sqrt(np.maximum(wanted, 1e-12))
    rate = design.frame.observable_to_lab(np.eye(design.dimension, dtype=complex))

    def gibbs(point: Array) -> tuple[float, Array]:
        weights = point.reshape(units.shape) * units
        pull = add_identity(design.map.adjoint(weights), -inner(weights, wanted))
        values, vectors = decompose(dagger(face) @ design.frame.observable_to_lab(pull) @ face)
        shares = np.exp(values - values[0])
        return values[0] + np.log(shares.sum()), compose(shares / shares.sum(), face @ vectors)

    def dual(point: Array) -> tuple[float, Array]:
        value, state = gibbs(point)
        return value, (inner(rate, state) * (design.probabilities(state) - wanted) * units).ravel()

    options = {"maxiter": 1000, "maxcor": 30, "gtol": 1e-8, "ftol": 1e-14}
    return gibbs(
        minimize(dual, np.zeros(units.size), jac=True, method="L-BFGS-B", options=options).x
    )[1]
