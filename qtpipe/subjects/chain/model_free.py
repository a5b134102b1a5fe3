"""What a chain's shots say with no model: the entropies of its first qubits, and the bound."""

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.core.chains.kets import ChainTarget
from qtpipe.core.chains.shots import simulated
from qtpipe.core.chains.transfers import environments
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import Declined
from qtpipe.subjects.chain.blocks import largest_block, purities_of
from qtpipe.subjects.chain.measured import Measured, misread
from qtpipe.subjects.chain.parent import ParentBound

_CALIBRATION_DRAWS = 10


class ModelFree:
    """`caveats` say what is missing, and why."""

    def __init__(
        self,
        measured: Measured,
        target: ChainTarget | None,
        confidence: float,
        rng: np.random.Generator,
    ) -> None:
        shots, self.caveats = measured.shots, list[str]()
        shifts = measured.readout_shifts(_CALIBRATION_DRAWS, rng)
        size, reason = largest_block(shots)
        self.why_not_random = reason
        self.entropies, self._block = list[Quantity](), shots.on_qubits(slice(size))
        if size:
            self._purities = purities_of(self._block)
            moves = [purities_of(misread(self._block, x)).values for x in shifts]
            more = np.var(moves, axis=0, ddof=1) if moves else np.zeros(size)
            self.entropies = self._purities.entropies(more, confidence)
        if size < shots.qubits:
            which = f"for blocks larger than {size} " if size else ""
            why = reason or "these data would leave them too uncertain"
            self.caveats.append(f"there are no model-free entropies {which}because {why}")
        self.bound: Quantity | None = None
        try:
            if target:
                parent = ParentBound(target, shots)
                values = [parent.value(misread(shots, x)) for x in shifts]
                more = np.var(values, ddof=1) if values else 0.0
                self.bound = parent.quantity(shots, float(more), confidence)
        except Declined as why_not:
            self.caveats.append(f"there is no model-free bound on the fidelity because {why_not}")

    def errors_from(self, transfers: Array, rng: np.random.Generator) -> Array:
        """The standard errors between each purity, and that of this chain's simulated shots."""
        if not (size := (block := self._block).qubits):
            return np.zeros(0)
        first, rest = transfers[:size].copy(), environments(transfers[:, 0])[1][size]
        first[-1] = (first[-1] @ rest)[..., None] * np.eye(1, len(rest))
        number = np.ceil(block.by_setting)
        other = purities_of(simulated(first, block.axes, block.readout, number, rng))
        if other.parts.shape != self._purities.parts.shape:  # counts that are not whole
            other = other._replace(parts=0 * self._purities.parts)
        both = other._replace(parts=self._purities.parts - other.parts)
        return np.asarray((self._purities.values - other.values) / np.sqrt(both.variances + 1e-300))
