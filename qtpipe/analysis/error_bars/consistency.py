"""Intervals that agree with each other, where one quantity bounds another for every state."""

import numpy as np

from qtpipe.core.numerics.linalg import Array


def consistent(intervals: dict[str, Array], fidelities: list[Array]) -> dict[str, Array]:
    """If a <= b for every state, then each end of b's interval is raised to at least a's.

    `fidelities` are the intervals of the fidelity to a pure target, which stay as they are.
    """
    if "spectrum" not in intervals:
        return intervals
    spectrum, purity = intervals["spectrum"].copy(), intervals["purity"]
    spectrum[:, 0] = np.max([spectrum[:, 0], purity, *np.clip(fidelities, 0, 1)], axis=0)
    purity = np.maximum(purity, spectrum[:, 0] ** 2)
    entropy = np.maximum(intervals["entropy"], -np.log2(purity[::-1]) + 0.0)
    found = intervals | {"spectrum": spectrum, "purity": purity, "entropy": entropy}
    if "concurrence" in found:
        found["concurrence"] = np.maximum(found["concurrence"], 2 * found["negativity"])
    return found
