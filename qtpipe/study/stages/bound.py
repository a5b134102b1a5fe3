"""The Cramér-Rao bound of a cell: the least risk of an unbiased estimator that is told the rank."""

import numpy as np

from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.theory.cramer_rao import risk_bounds

BOUNDED_LOSSES = ("frobenius", "bures")
WHY_NO_BURES = "the error is not small beside the least eigenvalue, as the Bures bound assumes"


def cramer_rao(rho: Array, design: Design, shots: Array, seed: int) -> dict[str, float]:
    """The bound for each loss that has one. `Declined` says why a state and design have none.

    `shots` has a number for each setting. If only `bures` is missing, the reason is WHY_NO_BURES.
    """
    return risk_bounds(rho, design, np.asarray(shots, float), np.random.default_rng(seed))
