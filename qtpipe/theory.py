"""The paper's predictions. docs/theory.md gives the formulas and where they hold.

Notation: d is the dimension, r the rank and N the total number of samples.
"""

from qtpipe.core.theory.asymptotics import (
    ls_block_variances,
    ls_risk,
    pls_cutoff,
    pls_lower_bound,
    pls_risk,
    semicircle,
)
from qtpipe.core.theory.bounds import minimax_risk, samples_needed, tail_bound
from qtpipe.core.theory.bures import ml_bures_risk, qubit_bures_split
from qtpipe.core.theory.covariant import simulate_covariant
from qtpipe.core.theory.information import (
    fisher_information,
    fisher_risk,
    ls_covariance,
    quantum_fisher_information,
    tangent_basis,
)

__all__ = [
    "fisher_information",
    "fisher_risk",
    "ls_block_variances",
    "ls_covariance",
    "ls_risk",
    "minimax_risk",
    "ml_bures_risk",
    "pls_cutoff",
    "pls_lower_bound",
    "pls_risk",
    "quantum_fisher_information",
    "qubit_bures_split",
    "samples_needed",
    "semicircle",
    "simulate_covariant",
    "tail_bound",
    "tangent_basis",
]
