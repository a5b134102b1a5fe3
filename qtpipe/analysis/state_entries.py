"""What a report says of a state. `channel_entries.py` has the same for a channel."""

from typing import Any

import numpy as np

from qtpipe.analysis.conventions import state_warnings
from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.analysis.request import Request
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array, spectrum
from qtpipe.core.states.losses import LOSSES, Pair
from qtpipe.core.states.quantities import fidelity, is_pure

TELLING_WIDTH = 0.3  # of the interval of a fidelity


def parts_of(matrix: Array) -> dict[str, Any]:
    return {"real": matrix.real.tolist(), "imag": matrix.imag.tolist()}


def defined(values: dict[str, Array]) -> dict[str, Any]:
    """Lists for arrays, and nothing for what is undefined."""
    return {name: x.tolist() for name, x in values.items() if np.isfinite(x).all()}


class StateEntries:
    # What an incomplete design may leave open, and the key of the fidelity to the target.
    properties: tuple[str, ...] = (
        *("rho", "spectrum", "fidelity", "purity", "entropy", "concurrence", "negativity"),
    )
    fidelities: tuple[str, ...] = ("fidelity",)

    def __init__(self, design: Design, request: Request, unbiased: Unbiased) -> None:
        self.design, self.request, self.unbiased = design, request, unbiased

    def head(self) -> dict[str, Any]:
        return {"dimension": self.design.dimension, "dims": list(self.request.dims)}

    @staticmethod
    def matrices(rho: Array) -> dict[str, Any]:
        """What a target's entry holds, which is also all that the figures need."""
        return {"rho": parts_of(rho), "spectrum": spectrum(rho).tolist()}

    def estimate(self, rho: Array, physical: bool) -> dict[str, Any]:
        entry = self.statistics(self.request.goal.values(rho))
        if (target := self.request.target) is not None:
            losses = {name: x for name, x in LOSSES.items() if physical or not x.needs_states}
            pair = Pair(rho, target)
            entry["losses"] = {name: float(x.function(pair)) for name, x in losses.items()}
        return entry

    def statistics(self, values: dict[str, Array], are_errors: bool = False) -> dict[str, Any]:
        """The goal's statistics, their intervals or their errors, under the report's names."""
        plain = defined(values)
        if "real" in plain:
            plain = {"rho": {"real": plain.pop("real"), "imag": plain.pop("imag")}} | plain
        return plain

    def doubts(self, rho: Array | None) -> list[str]:
        """Warnings that the target may be meant in another convention. `rho` is a fit, if any."""
        target, design = self.request.target, self.design
        if target is None:
            return []

        def fidelity_to(state: Array) -> float:
            if rho is not None and not design.unmeasured:
                return float(fidelity(rho[None], state)[0])
            return self._fidelity_without_a_fit(state)

        return state_warnings(target, fidelity_to, rho, self.request.dims or design.subsystems)

    def _fidelity_without_a_fit(self, state: Array) -> float:
        """NaN where the counts do not tell."""
        found = self.unbiased.without_remarks(state) if is_pure(state) else None
        return float(found.value) if found and found.width < TELLING_WIDTH else np.nan
