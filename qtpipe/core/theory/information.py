"""Fisher information and asymptotic covariances, for any design.

A model is given by its `directions`: Hermitian matrices (parameters, d, d), the derivatives of
the state. Results are per sample, with the samples spread evenly over the settings.
"""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import can_write_out_model
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array, chunks, dagger, decompose, from_real, to_real
from qtpipe.core.states.checks import as_state
from qtpipe.errors import Declined, InputError, finite_array, whole_number

_ZERO = 1e-12


def tangent_basis(rho: ArrayLike, rank: int | None = None) -> Array:
    """Orthonormal directions for the 2rd - r^2 - 1 parameters of the states of rank r at `rho`.

    The default rank is that of `rho`. Rank d gives the model of all trace-one Hermitian matrices.
    """
    values, vectors = decompose(_one_state(rho))
    d, own = len(values), int((values > 1e-10).sum())
    r = own if rank is None else whole_number(rank, "rank", own, d)
    count = 2 * r * d - r * r - 1
    if not can_write_out_model(d, r):
        raise InputError(f"a model of rank {r} in dimension {d} is too large to write out")
    rows, columns = np.nonzero(~np.eye(d, dtype=bool) & (np.minimum(*np.indices((d, d))) < r))
    packed = np.zeros((count, d, d))
    packed[np.arange(len(rows)), rows, columns] = 1
    traceless = np.linalg.svd(np.ones((1, r)))[2][1:]
    packed[len(rows) :, np.arange(r), np.arange(r)] = traceless
    basis = np.empty(packed.shape, complex)
    for part in chunks(count, d * d):
        basis[part] = vectors @ from_real(packed[part]) @ dagger(vectors)
    return basis


def fisher_information(rho: ArrayLike, design: Design, directions: ArrayLike) -> Array:
    """I[a, b], the mean over settings of sum_o (dp/da)(dp/db) / p. Outcomes with p = 0 drop out."""
    weights = inverse_probabilities(rho, design) / design.settings
    return _quadratic_form(design, weights, _directions(directions, design.dimension))


def fisher_risk(rho: ArrayLike, design: Design, shots: ArrayLike, rank: int | None = None) -> float:
    """Tr(I^-1) / N: the Frobenius risk of an efficient estimator that knows the rank.

    `shots` is one number, or one for each setting.

    >>> from qtpipe import pauli_design
    >>> round(fisher_risk(np.eye(2) / 2, pauli_design(1), shots=100), 6)
    0.015
    """
    totals = finite_array(shots, "shots", float)
    if totals.shape not in ((), (design.settings,)) or totals.min() < 0:
        raise InputError(f"shots must be one number >= 0, or {design.settings} of them")
    weights = inverse_probabilities(rho, design) * totals[..., None]
    values = np.linalg.eigvalsh(_quadratic_form(design, weights, tangent_basis(rho, rank)))
    if values[0] <= 1e-13 * values[-1]:
        raise Declined("the Fisher information is singular: the design does not fix this model")
    return float((1 / values).sum())


def quantum_fisher_information(rho: ArrayLike, directions: ArrayLike) -> Array:
    """F[a, b] = sum_ij 2 Re(a_ij b_ji) / (l_i + l_j), in the eigenbasis of `rho`.

    No measurement has more information, and F / 4 is the weight matrix of the Bures distance.
    """
    values, vectors = decompose(_one_state(rho))
    sums = np.add.outer(values, values)
    weights = np.sqrt(np.divide(2, sums, out=np.zeros_like(sums), where=sums > _ZERO))
    rotated = dagger(vectors) @ _directions(directions, len(values)) @ vectors
    packed = to_real(rotated * weights).reshape(len(rotated), -1)
    return packed @ packed.T


def ls_covariance(rho: ArrayLike, design: Design, directions: ArrayLike) -> Array:
    """N times the covariance of the numbers Tr(direction LS). It is exact for every N."""
    probabilities = _probabilities(rho, design)
    design.require_complete("LS")
    observables = _directions(directions, design.dimension)
    scores = design.map.apply(design.inversion.solve_with_trace(observables, 0.0))
    scores -= (scores * probabilities).sum(axis=-1, keepdims=True)
    flat = (scores * np.sqrt(probabilities)).reshape(len(scores), -1)
    return design.settings * flat @ flat.T


def inverse_probabilities(rho: ArrayLike, design: Design) -> Array:
    p = _probabilities(rho, design)
    return np.divide(1, p, out=np.zeros_like(p), where=p > _ZERO)


def _quadratic_form(design: Design, weights: Array, directions: Array) -> Array:
    packed = to_real(directions).reshape(len(directions), -1)
    rows = [
        to_real(design.map.adjoint(design.map.apply(directions[part]) * weights))
        for part in chunks(len(directions), weights.size)
    ]
    return np.concatenate(rows).reshape(packed.shape) @ packed.T


def _probabilities(rho: ArrayLike, design: Design) -> Array:
    state = _one_state(rho)
    if len(state) != design.dimension:
        raise InputError(f"the state has dimension {len(state)}, not that of {design!r}")
    if not design.frame.is_identity:
        raise Declined("these predictions need a design whose settings are complete measurements")
    return np.maximum(design.map.apply(state), 0)


def _one_state(rho: ArrayLike) -> Array:
    state = as_state(rho)
    if state.ndim != 2:
        raise InputError(f"expected one state, not a stack of shape {state.shape}")
    return state


def _directions(directions: ArrayLike, d: int) -> Array:
    array = finite_array(directions, "directions", complex)
    if array.ndim != 3 or array.shape[1:] != (d, d):
        raise InputError(f"directions have shape {array.shape}; expected (parameters, {d}, {d})")
    return array
