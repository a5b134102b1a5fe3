"""A mode's map as a design, through which the catalog's estimators can fit it."""

from functools import cached_property

import numpy as np

from qtpipe.core.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.core.designs.design import Design
from qtpipe.core.inversion.general import Inversion
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import Declined

# Linear inversion magnifies the noise of the faintest direction by the root of this ratio.
_WORST_CONDITION = 1e6


class _ModeInversion(Inversion):
    @cached_property
    def unmeasured(self) -> str | None:
        levels = self.map.dimension
        if levels > MAX_FACTORISED_DIMENSION:
            return f"all of {levels} levels well enough to invert them"
        # The trace is known anyway, and its eigenvalue may dwarf the others.
        values = np.linalg.eigvalsh(self.map.gram_matrix)[:-1]
        faint = np.count_nonzero(values < values[-1] / _WORST_CONDITION)
        return f"{faint} of the {levels**2 - 1} parameters of {levels} levels" if faint else None


class ModeDesign(Design):
    accepts_readout = False

    def __init__(self, linear_map: LinearMap) -> None:
        super().__init__(_ModeInversion(linear_map))

    def _is_of_qubits(self) -> bool:
        return False

    def _select(self, settings: Array) -> Design:
        raise Declined("this estimator needs more shots at each point than these data have")

    def arrays(self) -> dict[str, Array]:
        raise Declined("a mode's measurement is kept as its file of data, and not as a design")

    def describe(self) -> str:
        return f"a mode on {self.dimension} levels"
