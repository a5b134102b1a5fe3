"""How many shots a target error takes: as predicted, and as guaranteed."""

import math
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_BASIS_QUBITS, MAX_TABLE_QUBITS
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.families import count_settings, family_of, named_design
from qtpipe.core.numerics.conjugate import conjugate_gradients
from qtpipe.core.numerics.linalg import (
    Array,
    add_identity,
    chunks,
    dagger,
    decompose,
    each,
    inner,
    trace,
)
from qtpipe.core.states.losses import LOSSES, Pair
from qtpipe.core.states.random import random_state
from qtpipe.core.theory.bounds import samples_needed
from qtpipe.core.theory.information import inverse_probabilities
from qtpipe.errors import InputError, choose, whole_number

PLANNED_LOSSES = ("frobenius", "trace", "operator")
_STATES = 4
# Parameters times draws: enough for about 1% on the mean squared error.
_DRAWN_PARAMETERS = 40_000


def plan_shots(
    qubits: int, rank: int, design: str, error: float, loss: str, confidence: float
) -> dict[str, Any]:
    """The shots needed for this error: `predicted` and `guaranteed`, each None if there is none."""
    d = 2 ** whole_number(qubits, "qubits", 1, MAX_TABLE_QUBITS)
    rank, loss = whole_number(rank, "rank", 1, d), choose(loss, PLANNED_LOSSES, "loss")
    if not 1e-15 <= error <= 1:
        raise InputError(f"the error must lie between 1e-15 and 1, not {error:g}")
    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie strictly between 0 and 1, not {confidence:g}")
    design = design.lower()
    settings = count_settings(design, qubits)

    def answer(samples: float, **details: str) -> dict[str, Any]:
        shots = max(math.ceil(samples / settings), 1)
        return {"shots": shots, "samples": shots * settings} | details

    predicted = guaranteed = None
    if qubits <= MAX_BASIS_QUBITS:
        at_one_shot = mean_error_at_one_shot(named_design(design, qubits, 0), rank, loss)
        predicted = answer(settings * (at_one_shot / error) ** (1 if loss == "frobenius" else 2))
    if family_of(design) in ("pauli", "mub"):
        samples, method = _guarantee(d, rank, design, error, loss, confidence)
        guaranteed = answer(samples, estimator=method)
    question = {"qubits": qubits, "rank": rank, "design": design, "settings": settings}
    question |= {"loss": loss, "error": error, "confidence": confidence}
    return question | {"predicted": predicted, "guaranteed": guaranteed}


def mean_error_at_one_shot(design: Design, rank: int, loss: str) -> float:
    """The mean loss of a normal error with the inverse Fisher information as its covariance.

    It is averaged over random states with equal eigenvalues. Drawing errors, rather than inverting
    the information, needs no large matrix and serves every norm.
    """
    d, rng = design.dimension, np.random.default_rng(0)
    draws = -(-_DRAWN_PARAMETERS // (_STATES * (2 * rank * d - rank**2 - 1)))
    values = []
    for _ in range(_STATES):
        rho = random_state(design.qubits or 0, rank, rng)
        for part in chunks(draws, design.settings * design.outcomes):
            errors = _efficient_errors(design, rho, rank, part.stop - part.start, rng)
            values += LOSSES[loss].function(Pair(errors, np.zeros((d, d)))).tolist()
    return float(np.mean(values))


def _efficient_errors(
    design: Design, rho: Array, rank: int, number: int, rng: np.random.Generator
) -> Array:
    weights = inverse_probabilities(rho, design)
    support = decompose(rho)[1][:, :rank]
    inside = support @ dagger(support)
    outside = add_identity(-inside, 1.0)

    def tangent(matrix: Array) -> Array:
        kept = matrix - outside @ matrix @ outside
        return kept - each(trace(kept) / rank) * inside

    def precondition(matrix: Array) -> Array:
        return tangent(design.inversion.approximate_solve_gram(matrix))

    score = tangent(
        design.map.adjoint(np.sqrt(weights) * rng.standard_normal((number, *weights.shape)))
    )
    errors, _ = conjugate_gradients(
        lambda matrix, _: tangent(design.map.adjoint(weights * design.map.apply(matrix))),
        precondition,
        score,
        1e-7 * inner(score, precondition(score)),
        2000,
    )
    return errors


def _guarantee(
    d: int, rank: int, design: str, error: float, loss: str, confidence: float
) -> tuple[int, str]:
    """The better of the two theorems, each carried over to `loss` by an inequality of norms."""
    # For a traceless X:
    # |X|_2^2 <= d |X|^2, |X|_1 <= d |X|, |X|_2^2 <= |X|_1^2 / 2, |X| <= |X|_1 / 2.
    operator, trace_norm = {
        "frobenius": (math.sqrt(error / d), math.sqrt(2 * error)),
        "trace": (error / d, error),
        "operator": (error, 2 * error),
    }[loss]
    return min(
        (samples_needed(method, min(bound, 1), d, rank, confidence, design), method)
        for method, bound in (("LS", operator), ("PLS", trace_norm))
    )
