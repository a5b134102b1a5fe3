"""Two detectors for each qubit. A port is a combination of them, with a bit for each qubit."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from qtpipe.core.basics.limits import MAX_DESIGN_ENTRIES, check_entries
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.projectors import ProjectorDesign
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError


def detector_efficiencies(values: Array, qubits: int) -> Array:
    """Each port's efficiency over the largest. `values` has one per port, or a pair per qubit."""
    if values.shape == (qubits, 2):
        values = reduce(np.kron, values)
    if values.shape != (2**qubits,) or values.min() <= 0:
        raise InputError(
            f"efficiency: expected 'fit', {2**qubits} positive numbers for the combinations of "
            "detectors, or a pair for each qubit"
        )
    return values / values.max()


def detector_kets(bases: Array, ports: Array, crosstalk: Array | None) -> Array:
    """`bases` is (rows, qubits, 2, 2). With crosstalk, a row's effect has a term for each port."""
    rows, qubits = bases.shape[:2]
    d = 2**qubits
    if crosstalk is None:
        bits = to_bits(ports, qubits)
        chosen = np.take_along_axis(bases, bits[..., None, None], axis=-1)
        return _kronecker_rows(chosen)[..., 0]
    matrix = crosstalk
    if matrix.shape in ((2, 2), (qubits, 2, 2)):
        matrix = reduce(np.kron, np.broadcast_to(matrix, (qubits, 2, 2)))
    if matrix.shape != (d, d) or matrix.min() < 0 or not matrix.sum(axis=1).all():
        raise InputError(
            f"crosstalk: expected a 2 x 2 matrix, one for each qubit, or a {d} x {d} one, with no "
            "negative entry and no row of zeros"
        )
    weights = (matrix / matrix.sum(axis=1, keepdims=True))[ports]
    return _kronecker_rows(bases).swapaxes(1, 2) * np.sqrt(weights).reshape(rows, d, 1)


def _kronecker_rows(factors: Array) -> Array:
    """(rows, qubits, a, b) -> (rows, a**qubits, b**qubits)."""
    rows, qubits, a, b = factors.shape
    check_entries(rows * (a * b) ** qubits, MAX_DESIGN_ENTRIES, "the measurement")

    def product(left: Array, right: Array) -> Array:
        return np.einsum("rab,rcd->racbd", left, right).reshape(rows, left.shape[1] * a, -1)

    return reduce(product, factors.swapaxes(0, 1))


@dataclass(frozen=True)
class Detection:
    """Count i is Poisson with mean rate * exposures[i] * Tr(E_i rho) + background[i]."""

    kets: Array
    exposures: Array
    background: Array  # in counts

    def design(self, signal: float) -> Design:
        """The design for this expected number of counts from the state."""
        shares = self.background / (signal + self.background.sum())
        return ProjectorDesign(self.kets, self.exposures, shares if shares.any() else None)
