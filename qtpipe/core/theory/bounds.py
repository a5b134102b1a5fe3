"""Bounds that hold for every state: the two concentration theorems and the minimax rate."""

import math

from qtpipe.core.theory.sizes import check_sizes
from qtpipe.errors import InputError, choose


def tail_bound(
    method: str, error: float, dimension: int, rank: int, samples: int, design: str = "pauli"
) -> float:
    """An upper bound on the chance that the error reaches `error`, which is at most 1.

    LS, operator norm:  d exp(-3 N error^2 / (8 g))
    PLS, trace norm:    d exp(-N error^2 / (43 g r^2))

    g is d^1.6 for the design `pauli`, and 2d for a 2-design (`mub` or `covariant`).
    """
    d, r, n = check_sizes(dimension, rank, samples)
    return min(1.0, d * math.exp(-n * _decay(method, error, d, r, design)))


def samples_needed(
    method: str, error: float, dimension: int, rank: int, confidence: float, design: str = "pauli"
) -> int:
    """The least N for which `tail_bound` is at most 1 - confidence.

    >>> samples_needed("LS", 0.1, 4, 1, 0.95, "mub")
    9349
    """
    d, r, _ = check_sizes(dimension, rank)
    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie strictly between 0 and 1, not {confidence!r}")
    return math.ceil(math.log(d / (1 - confidence)) / _decay(method, error, d, r, design))


def minimax_risk(dimension: int, rank: int, samples: int) -> float:
    """2 r (d - r) / N: asymptotically, no estimator's worst Frobenius risk at rank r is lower."""
    d, r, n = check_sizes(dimension, rank, samples)
    return 2 * r * (d - r) / n


def _decay(method: str, error: float, d: int, r: int, design: str) -> float:
    if not 1e-100 < error <= 1:
        raise InputError(f"the theorems cover errors above 0 and up to 1, not {error!r}")
    g = d**1.6 if choose(design, ("pauli", "mub", "covariant"), "design") == "pauli" else 2 * d
    constant = 8 / 3 if choose(method, ("LS", "PLS"), "estimator") == "LS" else 43 * r * r
    return error**2 / (constant * g)
