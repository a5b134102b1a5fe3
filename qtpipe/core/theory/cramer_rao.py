"""The Cramér-Rao bound on the risk of an unbiased estimator that is told the state's rank.

Both losses are weighted sums of the squared coordinates of `tangent_space.py`, so they need only
the diagonal of the inverse information. A small model's is exact. A large one's is the mean of
z * solve(information, z) over random signs z, to a standard error of 1%.
"""

import numpy as np

from qtpipe.core.designs.design import Design
from qtpipe.core.maps.local import LocalMap
from qtpipe.core.maps.pauli import PauliMap
from qtpipe.core.numerics.conjugate import conjugate_gradients
from qtpipe.core.numerics.linalg import Array, chunks, decompose, inner, trace
from qtpipe.core.theory.tangent_space import Information
from qtpipe.errors import Declined

_ZERO = 1e-12  # as an eigenvalue or a probability
_ROUNDING = 1e-14
_NEGLIGIBLE_SHARE = 1e-4  # of the effects. A few of a million outcomes are near zero by chance.
_SINGULAR = 1e12  # as a condition number
_ALWAYS_EXACT = 256  # coordinates
_MOST_EXACT = 4096
_PROBES = 8  # at a time
_USUAL_PASSES = 20 * _PROBES
_PRECISION = 0.01
_MOST_SECONDS = 60  # as estimated from the sizes, so that every machine decides alike

_UNDETERMINED = "the settings do not determine a state of this rank"
_TOO_LARGE = "the Fisher information is too large to invert in a minute"
_TOO_SLOW = "the Fisher information is singular, or would take minutes to invert"


def risk_bounds(
    rho: Array, design: Design, shots: Array, rng: np.random.Generator
) -> dict[str, float]:
    """The bound on the Frobenius risk, and on the Bures risk if the eigenvalues are resolved."""
    if design.input_dimension > 1:
        raise Declined("the bound is computed for states only")
    if _USUAL_PASSES * _pass_seconds(design, rank=1) > _MOST_SECONDS:
        raise Declined(_TOO_LARGE)
    values, vectors = decompose(rho)
    if ((values > _ROUNDING) & (values <= _ZERO)).any():
        raise Declined("the eigenvalues run down into rounding error, so the rank is unclear")
    values = values[values > _ZERO]
    information = Information(design, rho, vectors, len(values), _weights(rho, design, shots))
    if information.space.size - 1 > np.count_nonzero(shots) * (design.outcomes - 1):
        raise Declined(_UNDETERMINED)
    if len(values) == design.dimension and design.unmeasured:
        raise Declined(_UNDETERMINED)

    # The eigenvalue that each row of the coordinates belongs to; a column's is in `values`.
    rows = np.pad(values, (0, information.space.shape[0] - len(values)))[:, None]
    metrics = {"frobenius": np.ones(information.space.shape), "bures": 0.5 / (rows + values)}
    variances = _variances(information, design, np.array(list(metrics.values())), rng)
    # The Bures distance is quadratic only while the error is small beside the eigenvalues.
    relative = variances / (values * np.where(rows > 0, rows, 2 * values))
    if relative.sum(axis=0).max() > 1:
        del metrics["bures"]
    return {loss: float(inner(metric, variances)) for loss, metric in metrics.items()}


def _weights(rho: Array, design: Design, shots: Array) -> Array:
    """shots / p, provided that the model is regular.

    Where p = 0, it grows with the square of a step, so the outcome adds nothing to the information.
    Yet never seeing it does limit the step, and ML beats the bound that leaves it out.
    """
    probabilities = design.probabilities(rho)
    possible = probabilities > _ZERO
    if not possible.all():
        shares = design.probabilities(np.eye(len(rho), dtype=complex) / len(rho))
        if shots @ (shares * ~possible).sum(axis=1) > _NEGLIGIBLE_SHARE * shots.sum():
            raise Declined("some outcomes have probability zero, so the model is not regular")
    return shots[:, None] / np.where(possible, probabilities, np.inf)


def _variances(
    information: Information, design: Design, metrics: Array, rng: np.random.Generator
) -> Array:
    """The diagonal of the inverse. Probes get as long as the exact way would take."""
    size, one_pass = information.space.size, _pass_seconds(design, information.space.rank)
    exact = size * one_pass + 1e-10 * size**3 if size <= _MOST_EXACT else np.inf
    passes = int(min(exact, _MOST_SECONDS) / one_pass)
    can_probe = size > _ALWAYS_EXACT and passes >= _USUAL_PASSES
    if can_probe and (found := _probed_variances(information, metrics, passes, rng)) is not None:
        return found
    if exact > _MOST_SECONDS and size > _ALWAYS_EXACT:
        raise Declined(_TOO_SLOW if can_probe else _TOO_LARGE)
    return _exact_variances(information, max(design.settings * design.outcomes, size))


def _exact_variances(information: Information, entries: int) -> Array:
    space = information.space
    steps = space.traceless(np.eye(space.size).reshape(-1, *space.shape))
    matrix = np.concatenate([information(steps[part]) for part in chunks(space.size, entries)])
    matrix = matrix.reshape(space.size, -1)
    # The trace is no parameter. Giving it some information, and taking that back, inverts the rest.
    unit, scale = np.eye(*space.shape).ravel() / np.sqrt(space.rank), trace(matrix) / space.size
    try:
        diagonal = np.linalg.inv(matrix + scale * np.outer(unit, unit)).diagonal()
    except np.linalg.LinAlgError:
        raise Declined(_UNDETERMINED) from None
    if diagonal.min() <= 0 or diagonal.max() * scale > _SINGULAR:
        raise Declined(_UNDETERMINED)
    return (diagonal - unit**2 / scale).reshape(space.shape)


def _probed_variances(
    information: Information, metrics: Array, passes: int, rng: np.random.Generator
) -> Array | None:
    """None if so many passes through the design do not give each metric's sum precisely."""
    space = information.space
    total, risks = np.zeros(space.shape), np.empty((0, len(metrics)))
    while passes >= _PROBES:
        probes = space.traceless(rng.choice([-1.0, 1.0], (_PROBES, *space.shape)))
        # Under one direction's share of a probe, so that no unmeasured direction can hide.
        target = 0.01 / space.size * inner(probes, information.roughly_solve(probes))
        # The first probe goes alone, so that a hopeless case is given up early.
        most = passes // _PROBES
        for part in (slice(1), slice(1, None)):
            solved, steps = conjugate_gradients(
                lambda x, _: information(x),
                information.roughly_solve,
                probes[part],
                target[part],
                most,
            )
            if steps.max() == most:
                return None
            passes -= steps.sum()
            products = probes[part] * solved
            total += products.sum(axis=0)
            risks = np.vstack([risks, inner(products[:, None], metrics)])
        errors = risks.std(axis=0, ddof=1) / np.sqrt(len(risks))
        if (errors <= _PRECISION * risks.mean(axis=0)).all():
            return total / len(risks)
    return None


def _pass_seconds(design: Design, rank: int) -> float:
    """About how long the information and its preconditioner take on one step."""
    d, entries = design.dimension, design.settings * design.outcomes
    if isinstance(design.map, PauliMap):
        for_an_entry = 5e-9 if design.map.indices is None else 3e-8
    else:
        for_an_entry = 3e-8 + 1e-9 * d if isinstance(design.map, LocalMap) else 4e-10 * d * d
    return entries * for_an_entry + d * d * (1e-7 + 2e-9 * rank)
