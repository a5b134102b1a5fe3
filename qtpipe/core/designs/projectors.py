"""Single projectors, counted one at a time at an unknown overall rate."""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.basics.limits import MAX_DESIGN_ENTRIES, check_entries
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.frame import WhitenedFrame
from qtpipe.core.inversion.general import Inversion
from qtpipe.core.maps.dense import EffectMap, KetMap
from qtpipe.core.maps.faults import BackgroundMap
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.numerics.kronecker import are_products
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError, finite_array


def projector_design(kets: ArrayLike, exposures: ArrayLike | None = None) -> Design:
    """Count i is Poisson with mean rate * exposures[i] * <ket_i|rho|ket_i>; the rate is unknown.

    `kets` has shape (projectors, d) and is normalised here. An exposure is integration time times
    source intensity, in any unit. The table of counts has shape (..., 1, projectors).

    >>> projector_design([[1, 0], [0, 1]], [1, 3]).probabilities(np.eye(2) / 2).round(2).tolist()
    [[0.25, 0.75]]
    """
    array = finite_array(kets, "kets", complex)
    if array.ndim != 2 or array.shape[1] < 2 or not array.size:
        raise InputError(f"kets have shape {array.shape}; expected (projectors, d), d >= 2")
    check_entries(max(array.size, array.shape[1] ** 2), MAX_DESIGN_ENTRIES, "the kets")
    largest = np.abs(array).max(axis=1, keepdims=True)
    if not largest.all():
        raise InputError(f"ket {largest.argmin()} is zero")
    array = array / largest
    given = np.ones(len(array)) if exposures is None else exposures
    weights = finite_array(given, "exposures", float)
    if weights.shape != (len(array),) or weights.min() <= 0:
        raise InputError(f"exposures must be {len(array)} positive numbers, one for each ket")
    return ProjectorDesign(array / np.linalg.norm(array, axis=1, keepdims=True), weights)


class ProjectorDesign(Design):
    """Maximising over the rate leaves a multinomial with probabilities Tr(E rho) / Tr(G rho).

    G is the sum of the effects E. It is not the identity, so the solvers work in a `WhitenedFrame`.

    `kets` is (projectors, d), or (projectors, terms, d) for effects that are sums of projectors.
    `background` is the chance that a count is a background count in each projector.
    """

    accepts_readout = False

    def __init__(self, kets: Array, exposures: Array, background: Array | None = None) -> None:
        self.kets, self.exposures, self.background = kets, exposures, background
        d = kets.shape[-1]
        scaled = (
            kets.reshape(len(kets), -1, d) * np.sqrt(exposures / exposures.max())[:, None, None]
        )
        flat = scaled.reshape(-1, d)
        frame = WhitenedFrame(flat.T @ flat.conj())
        signal = _summed(frame.kets_to_solver(scaled))
        whitened = signal if background is None else BackgroundMap(signal, background)
        super().__init__(Inversion(whitened), frame=frame)
        self.lab_inversion = Inversion(_summed(scaled))

    def _is_of_qubits(self) -> bool:
        return are_products(self.kets.reshape(-1, self.dimension), 2)

    def _select(self, settings: Array) -> Design:
        return self  # it has one setting

    def arrays(self) -> dict[str, Array]:
        extra = {} if self.background is None else {"background": self.background}
        return {"kets": self.kets, "exposures": self.exposures} | extra

    def describe(self) -> str:
        crosstalk = ", with crosstalk" if self.kets.ndim == 3 else ""
        background = "" if self.background is None else ", above a background"
        where = f"in dimension {self.dimension}, at an unknown rate"
        return f"{self.outcomes} projectors {where}{crosstalk}{background}"


def _summed(terms: Array) -> LinearMap:
    """One setting, whose outcome i has the sum of the projectors on the kets terms[i]."""
    if terms.shape[1] == 1:
        return KetMap(terms.swapaxes(0, 1))
    return EffectMap((terms.swapaxes(1, 2) @ terms.conj())[None])
