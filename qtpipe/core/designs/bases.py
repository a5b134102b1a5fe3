"""Measurements in orthonormal bases, given or random."""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_BASIS_QUBITS, MAX_DESIGN_ENTRIES, check_entries
from qtpipe.core.basics.seeds import Seed, generator
from qtpipe.core.designs.design import Design
from qtpipe.core.inversion.general import Inversion
from qtpipe.core.maps.dense import KetMap
from qtpipe.core.numerics.kronecker import are_products
from qtpipe.core.numerics.linalg import INPUT_ROUNDING, Array, dagger
from qtpipe.core.states.random import haar_isometries
from qtpipe.errors import InputError, finite_array, whole_number


def basis_design(unitaries: ArrayLike) -> Design:
    """Projective measurements. `unitaries[s][:, o]` is the vector of outcome o in setting s.

    The shape is (settings, d, d), for any d >= 2.

    >>> basis_design([np.eye(3)]).probabilities(np.diag([0.5, 0.5, 0.0])).tolist()
    [[0.5, 0.5, 0.0]]
    """
    array = finite_array(unitaries, "bases", complex)
    if array.ndim != 3 or array.shape[1] != array.shape[2] or array.shape[1] < 2 or not array.size:
        raise InputError(f"bases have shape {array.shape}; expected (settings, d, d), d >= 2")
    check_entries(array.size, MAX_DESIGN_ENTRIES, "the bases")
    identity = np.eye(array.shape[1])
    excess = dagger(array) @ array - identity
    defect = np.abs(excess).max(axis=(1, 2))
    if not defect.max() <= INPUT_ROUNDING:
        raise InputError(
            f"basis {defect.argmax()} is not unitary: U*U differs from the identity by "
            f"{defect.max():.2g}"
        )
    if defect.max() > 1e-14:
        # The series of (U*U)^(-1/2) takes out rounding, as the certificates assume exact bases.
        array = array @ (identity - excess / 2 + 3 / 8 * excess @ excess)
    return BasisDesign(array.swapaxes(1, 2))


def random_design(qubits: int, bases: int, seed: Seed = None) -> Design:
    """Measurements in `bases` Haar-random bases. It takes 2**qubits + 1 to fix a state."""
    dimension = 2 ** whole_number(qubits, "qubits, with random bases,", 1, MAX_BASIS_QUBITS)
    bases = whole_number(bases, "the number of bases", 1)
    check_entries(bases * dimension**2, MAX_DESIGN_ENTRIES, "the bases")
    unitaries = haar_isometries((bases, dimension, dimension), generator(seed))
    return BasisDesign(unitaries.swapaxes(1, 2), is_generic=True, for_qubits=True)


class BasisDesign(Design):
    """Outcome o of setting s has the vector kets[s, o]. `for_qubits` marks the space as qubits."""

    map: KetMap

    def __init__(self, kets: Array, is_generic: bool = False, for_qubits: bool = False) -> None:
        super().__init__(Inversion(KetMap(kets), is_generic))
        self._for_qubits = for_qubits

    def _is_of_qubits(self) -> bool:
        return self._for_qubits or are_products(self.map.kets.reshape(-1, self.dimension), 2)

    def _select(self, settings: Array) -> Design:
        return BasisDesign(self.map.kets[settings], for_qubits=self._for_qubits)

    def arrays(self) -> dict[str, Array]:
        return {"bases": self.map.kets.swapaxes(1, 2)}

    def describe(self) -> str:
        return f"{self.settings} bases in dimension {self.dimension}"
