"""The Cramér-Rao bound of a cell: the risk of an efficient estimator that knows the rank."""

from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.theory.information import fisher_risk

BOUNDED_LOSSES = ("frobenius",)


def cramer_rao(rho: Array, design: Design, shots: Array, seed: int) -> dict[str, float]:
    """The bound for each loss that has one. `Declined` says why a state and design have none.

    `shots` has a number for each setting.
    """
    design.require_complete("the Fisher prediction")
    return {"frobenius": fisher_risk(rho, design, shots)}
