"""The properties of a state that get intervals."""

from collections.abc import Iterator

import numpy as np

from qtpipe.analysis.error_bars.scatter import Resampled
from qtpipe.analysis.error_bars.statistics import Intervals, Slope, Statistics
from qtpipe.core.numerics.linalg import Array, add_identity, compose, decompose, inner
from qtpipe.core.states.quantities import partial_transpose, possible_values, properties
from qtpipe.subjects.state.eigenvalues import widen_spectrum


class StateStatistics(Statistics):
    entrywise = ("real", "imag")
    has_own_slopes = has_entry_ranges = True

    def of(self, rho: Array) -> dict[str, Array]:
        return properties(rho, self.dims, **self.targets) | {"real": rho.real, "imag": rho.imag}

    def limits(self, name: str, dimension: int) -> tuple[float, float]:
        return possible_values(name, dimension, self.dims)

    def slopes(self, states: Array, hedged: Array) -> Iterator[Slope]:
        values, vectors = decompose(hedged)
        yield "entropy", "above", compose(-np.log2(values), vectors)
        yield "purity", "below", add_identity(2 * states, -inner(states, states))
        yield "spectrum", "below", vectors[..., :1] @ vectors[..., :1].conj().swapaxes(-1, -2)
        if len(self.dims) > 1:
            values, vectors = decompose(partial_transpose(states, self.dims))
            negative_part = compose(1.0 * (values < 0), vectors)
            yield "negativity", "below", -partial_transpose(negative_part, self.dims)

    def widened(
        self, found: Intervals, values: dict[str, Array], resampled: Resampled
    ) -> Intervals:
        return {"spectrum": widen_spectrum(values["spectrum"], found["spectrum"], resampled)}

    def reconciled(self, found: Intervals, fidelities: list[Array]) -> Intervals:
        """If a <= b for every state, then each end of b's interval is raised to at least a's.

        With the largest eigenvalue x: fidelity <= x, x^2 <= purity <= x, -log2(purity) <= entropy,
        and 2 negativity <= concurrence.
        """
        spectrum, purity = found["spectrum"].copy(), found["purity"]
        spectrum[:, 0] = np.max([spectrum[:, 0], purity, *np.clip(fidelities, 0, 1)], axis=0)
        purity = np.maximum(purity, spectrum[:, 0] ** 2)
        entropy = np.maximum(found["entropy"], -np.log2(purity[::-1]) + 0.0)
        found = found | {"spectrum": spectrum, "purity": purity, "entropy": entropy}
        if self.dims == (2, 2):
            found["concurrence"] = np.maximum(found["concurrence"], 2 * found["negativity"])
        return found
