"""Single projectors, counted one at a time at an unknown overall rate."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.basics.limits import MAX_DESIGN_ENTRIES, check_entries
from qtpipe.designs.base import Design
from qtpipe.designs.bases import KetDesign
from qtpipe.designs.effects import EffectDesign
from qtpipe.designs.inversion import GeneralDesign
from qtpipe.errors import InputError, finite_array
from qtpipe.numerics.linalg import (
    Array,
    add_identity,
    dagger,
    decompose,
    each,
    hermitian_part,
    trace,
)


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


class ProjectorDesign(GeneralDesign):
    """Maximising over the rate leaves a multinomial with probabilities Tr(E rho) / Tr(G rho).

    G is the sum of the effects E. In the frame sigma ~ G^(1/2) rho G^(1/2) the effects form one
    POVM, so the usual solvers and their certificates apply unchanged.

    `kets` is (projectors, d), or (projectors, terms, d) for effects that are sums of projectors.
    `background` is the chance that a count is a background count in each projector.
    """

    def __init__(self, kets: Array, exposures: Array, background: Array | None = None) -> None:
        super().__init__(kets.shape[-1], 1, len(kets))
        self.kets, self.exposures, self.background = kets, exposures, background
        terms = kets.reshape(len(kets), -1, self.dimension)
        scaled = terms * np.sqrt(exposures / exposures.max())[:, None, None]
        self._raw = _summed(scaled)
        flat = scaled.reshape(-1, self.dimension)
        values, vectors = decompose(flat.T @ flat.conj())
        seen = values > 1e-12 * values[0]
        self._root = vectors[:, seen] * np.sqrt(values[seen])
        self._inverse_root = vectors[:, seen] / np.sqrt(values[seen])
        signal = _summed(scaled @ self._inverse_root.conj())
        self._povm = signal if background is None else _BackgroundDesign(signal, background)

    def apply(self, matrix: Array) -> Array:
        return self._raw.apply(matrix)

    def adjoint(self, table: Array) -> Array:
        return self._raw.adjoint(table)

    @property
    def povm(self) -> Design:
        return self._povm

    def to_povm_frame(self, rho: Array) -> Array:
        return _unit_trace(dagger(self._root) @ rho @ self._root)

    def from_povm_frame(self, matrix: Array) -> Array:
        return _unit_trace(self._inverse_root @ matrix @ dagger(self._inverse_root))

    def observable_in_povm_frame(self, observable: Array) -> Array:
        return dagger(self._inverse_root) @ observable @ self._inverse_root

    def observable_in_lab_frame(self, observable: Array) -> Array:
        return self._root @ observable @ dagger(self._root)

    @cached_property
    def unmeasured(self) -> str | None:
        return self._raw.unmeasured

    def _select(self, settings: Array) -> Design:
        return self

    def arrays(self) -> dict[str, Array]:
        extra = {} if self.background is None else {"background": self.background}
        return {"kets": self.kets, "exposures": self.exposures} | extra

    def describe(self) -> str:
        extras = [", with crosstalk"] * (self.kets.ndim == 3)
        extras += [", above a background"] * (self.background is not None)
        where = f"in dimension {self.dimension}, at an unknown rate"
        return f"{self.outcomes} projectors {where}{''.join(extras)}"


class _BackgroundDesign(GeneralDesign):
    """One POVM, some of whose counts come from elsewhere and so say nothing of the state."""

    def __init__(self, signal: Design, background: Array) -> None:
        super().__init__(signal.dimension, 1, signal.outcomes)
        self._signal, self._background, self._share = signal, background, 1 - background.sum()

    def apply(self, matrix: Array) -> Array:
        return self._share * self._signal.apply(matrix) + each(trace(matrix)) * self._background

    def adjoint(self, table: Array) -> Array:
        signal = self._share * self._signal.adjoint(table)
        return add_identity(signal, table[..., 0, :] @ self._background)

    def _select(self, settings: Array) -> Design:
        return self

    def arrays(self) -> dict[str, Array]:
        return self._signal.arrays() | {"background": self._background}

    def describe(self) -> str:
        return f"{self._signal.describe()}, above a background"


def _summed(terms: Array) -> Design:
    if terms.shape[1] == 1:
        return KetDesign(terms.swapaxes(0, 1))
    return EffectDesign((terms.swapaxes(1, 2) @ terms.conj())[None])


def _unit_trace(matrix: Array) -> Array:
    traces = trace(matrix)
    if (np.abs(traces) <= 1e-12 * np.abs(matrix).max(axis=(-1, -2))).any():
        raise InputError("the projectors' counts imply an overall rate of zero")
    return hermitian_part(matrix) / each(traces)
