"""Designs given by their effects."""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_DESIGN_ENTRIES, check_entries
from qtpipe.core.designs.design import Design
from qtpipe.core.inversion.general import Inversion
from qtpipe.core.maps.dense import EffectMap
from qtpipe.core.numerics.kronecker import are_products
from qtpipe.core.numerics.linalg import (
    INPUT_ROUNDING,
    Array,
    compose,
    dagger,
    decompose,
    from_real,
    hermitian_part,
)
from qtpipe.core.numerics.paulis import pauli_expectations
from qtpipe.errors import InputError, finite_array


def povm_design(effects: ArrayLike) -> Design:
    """General measurements, from `effects` of shape (settings, outcomes, d, d).

    The effects of a setting are positive and sum to the identity. Pad settings that have fewer
    outcomes with zero matrices.

    >>> povm_design([[np.diag([0.9, 0.2]), np.diag([0.1, 0.8])]]).outcomes
    2
    """
    array = finite_array(effects, "effects", complex)
    if array.ndim != 4 or array.shape[2] != array.shape[3] or array.shape[2] < 2 or not array.size:
        raise InputError(f"effects have shape {array.shape}; expected (settings, outcomes, d, d)")
    check_entries(array.size, MAX_DESIGN_ENTRIES, "the effects")
    skew = np.abs(array - dagger(array)).max(axis=(2, 3))
    array = hermitian_part(array)
    values, vectors = decompose(array)
    for defect, cause in ((skew, "is not Hermitian"), (-values[..., -1], "is not positive")):
        if defect.max() > INPUT_ROUNDING:
            setting, outcome = np.argwhere(defect > INPUT_ROUNDING)[0]
            raise InputError(f"the effect of setting {setting}, outcome {outcome} {cause}")
    excess = np.abs(array.sum(axis=1) - np.eye(array.shape[2])).max(axis=(1, 2))
    if excess.max() > INPUT_ROUNDING:
        raise InputError(f"the effects of setting {excess.argmax()} do not sum to the identity")
    # The certificates assume exact POVMs, so rounding in the input is taken out.
    array = compose(np.maximum(values, 0), vectors)
    totals, axes = decompose(array.sum(axis=1, keepdims=True))
    whitening = compose(totals**-0.5, axes)
    return EffectDesign(hermitian_part(whitening @ array @ whitening))


class EffectDesign(Design):
    map: EffectMap

    def __init__(self, effects: Array) -> None:
        super().__init__(Inversion(EffectMap(effects)))

    def _is_of_qubits(self) -> bool:
        effects = self.arrays()["effects"].reshape(-1, self.dimension, self.dimension)
        return are_products(pauli_expectations(effects), 4)

    def _select(self, settings: Array) -> Design:
        return EffectDesign(self.arrays()["effects"][settings])

    def arrays(self) -> dict[str, Array]:
        d = self.dimension
        return {"effects": from_real(self.map.rows.reshape(self.settings, self.outcomes, d, d))}

    def describe(self) -> str:
        return f"{self.settings} POVMs of {self.outcomes} outcomes in dimension {self.dimension}"
