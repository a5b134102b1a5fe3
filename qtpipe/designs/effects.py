"""Designs given by their effects."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.basics.limits import MAX_DESIGN_ENTRIES, check_entries
from qtpipe.designs.base import Design
from qtpipe.designs.inversion import GeneralDesign
from qtpipe.errors import InputError, finite_array
from qtpipe.numerics.linalg import (
    INPUT_ROUNDING,
    Array,
    compose,
    dagger,
    decompose,
    from_real,
    hermitian_part,
    to_real,
)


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


class EffectDesign(GeneralDesign):
    """Holds the design matrix: one real row of length d**2 for each effect."""

    def __init__(self, effects: Array) -> None:
        settings, outcomes, dimension, _ = effects.shape
        super().__init__(dimension, settings, outcomes)
        self._rows = to_real(effects).reshape(settings * outcomes, -1)

    def apply(self, matrix: Array) -> Array:
        flat = to_real(matrix).reshape(-1, self.dimension**2) @ self._rows.T
        return flat.reshape(*matrix.shape[:-2], self.settings, self.outcomes)

    def adjoint(self, table: Array) -> Array:
        flat = table.reshape(-1, len(self._rows)) @ self._rows
        return from_real(flat.reshape(*table.shape[:-2], self.dimension, self.dimension))

    @cached_property
    def _gram_matrix(self) -> Array:
        return self._rows.T @ self._rows

    def _select(self, settings: Array) -> Design:
        return EffectDesign(self.arrays()["effects"][settings])

    def arrays(self) -> dict[str, Array]:
        d = self.dimension
        return {"effects": from_real(self._rows.reshape(self.settings, self.outcomes, d, d))}

    def describe(self) -> str:
        return f"{self.settings} POVMs of {self.outcomes} outcomes in dimension {self.dimension}"
