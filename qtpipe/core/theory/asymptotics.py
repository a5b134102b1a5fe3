"""LS and PLS under the covariant measurement, for a state with r equal eigenvalues.

In the state's eigenbasis sqrt(N) (LS - rho) has the blocks [[A, B], [B*, C]], with A of size r.
"""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.numerics.linalg import Array
from qtpipe.core.theory.sizes import check_sizes
from qtpipe.errors import choose


def ls_block_variances(dimension: int, rank: int) -> dict[str, float]:
    """Second moments of the entries of A, B and C, exact for every N.

    The keys `A`, `B` and `C` give E|entry|^2 off the diagonal. `A_diagonal` and `C_diagonal` are
    variances on it, and `A_covariance` and `C_covariance` relate two diagonal entries.

    >>> ls_block_variances(2, 1)["B"]
    1.5
    """
    d, r, _ = check_sizes(dimension, rank)
    c = (d + 1) / (d + 2)
    a = c * (r + 2) / r
    return {
        "A": a,
        "A_diagonal": 2 * a - (1 + 1 / r) ** 2,
        "A_covariance": a - (1 + 1 / r) ** 2,
        "B": c * (r + 1) / r,
        "C": c,
        "C_diagonal": d / (d + 2),
        "C_covariance": -1 / (d + 2),
    }


def ls_risk(loss: str, dimension: int, rank: int, samples: int) -> float:
    """The mean error of LS.

    frobenius  (d^2 + d - 1 - 1/r) / N, exactly
    operator   2 sqrt(d / N), for N >> d >> 1
    trace      8 d^(3/2) / (3 pi sqrt(N)), for N >> d >> 1

    >>> round(ls_risk("trace", 128, 1, 10**6), 3)
    1.229
    """
    d, r, n = check_sizes(dimension, rank, samples)
    risks = {
        "frobenius": (d * d + d - 1 - 1 / r) / n,
        "operator": 2 * np.sqrt(d / n),
        "trace": 8 * d**1.5 / (3 * np.pi * np.sqrt(n)),
    }
    return float(risks[choose(loss, risks, "loss")])


def semicircle(x: ArrayLike, dimension: int, samples: int) -> Array:
    """Wigner's density, of radius 2 sqrt(d / N), for the eigenvalues of LS - rho.

    For those of the block C / sqrt(N) alone, pass d - r as the dimension.
    """
    d, _, n = check_sizes(dimension, samples=samples)
    radius_squared = 4 * d / n
    return 2 * np.sqrt(np.maximum(radius_squared - np.square(x), 0)) / (np.pi * radius_squared)


def pls_cutoff(dimension: int, rank: int) -> float:
    """The fraction e of the semicircle's radius below which PLS cuts C off; 0 at full rank.

    It solves r e = (2 (d - r) / pi) * integral from e to 1 of (y - e) sqrt(1 - y^2) dy.

    >>> round(pls_cutoff(128, 10), 5)
    0.49189
    """
    from scipy.optimize import brentq

    d, r, _ = check_sizes(dimension, rank)
    if r == d:
        return 0.0
    return float(brentq(lambda e: r * e - 2 * (d - r) / np.pi * _tail_moments(e)[0], 0, 1))


def pls_risk(loss: str, dimension: int, rank: int, samples: int) -> float:
    """The mean `frobenius` or `bures` error of PLS, for N >> r^2 d and d - r >> 1.

    At r = d nothing is cut off, and the formulas give the risk of LS.
    """
    d, r, n = check_sizes(dimension, rank, samples)
    cutoff, variances = pls_cutoff(d, r), ls_block_variances(d, r)
    shift = 2 * np.sqrt(d - r) * cutoff
    block_a = r * variances["A_diagonal"] + r * (r - 1) * variances["A"] + r * shift**2
    block_b = 2 * r * (d - r) * variances["B"] * (1 - r * shift / np.sqrt(n)) ** 2
    block_c = 8 * (d - r) ** 2 / np.pi * _tail_moments(cutoff)[1]
    risks = {
        "frobenius": (block_a + block_b + block_c) / n,
        "bures": r * shift / np.sqrt(n) + r * block_a / (4 * n),
    }
    return float(risks[choose(loss, risks, "loss")])


def pls_lower_bound(loss: str, dimension: int, rank: int, samples: int) -> float:
    """A lower bound on the mean error of PLS, for r << d << N. It is 0 at r = d.

    operator  2 e sqrt((d - r) / N), with e the cut-off
    trace     2 r times that
    """
    d, r, n = check_sizes(dimension, rank, samples)
    shift = 2 * pls_cutoff(d, r) * np.sqrt((d - r) / n)
    bounds = {"operator": shift, "trace": 2 * r * shift}
    return float(bounds[choose(loss, bounds, "loss")])


def _tail_moments(e: float) -> tuple[float, float]:
    """The integrals from e to 1 of (y - e)^k sqrt(1 - y^2) for k = 1 and 2."""
    height, angle = np.sqrt(1 - e * e), np.arccos(e)
    zeroth = (angle - e * height) / 2
    first = height**3 / 3
    second = (angle + e * height * (1 - 2 * e * e)) / 8
    return first - e * zeroth, second - 2 * e * first + e * e * zeroth
