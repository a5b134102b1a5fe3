"""The Pauli strings that a report shows, and their measured values."""

import numpy as np

from qtpipe.analysis.error_bars.ends import Estimate
from qtpipe.analysis.error_bars.linear import KnownNoise, expectation
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import notable_strings, pauli_index, pauli_sum
from qtpipe.core.numerics.threads import mapped, most_at_once
from qtpipe.subjects.state.results import PauliValues


def measured_strings(
    counts: Counts, rho: Array, target: Array | None, confidence: float, noise: KnownNoise
) -> PauliValues:
    names, picked = notable_strings(rho, target)
    # The largest of many noisy values are too large, unless the intervals hold for all at once.
    level = 1 - (1 - confidence) / (rho.size - 1) if picked else confidence

    def measure(name: str) -> Estimate | None:
        string = pauli_sum(1.0 * (np.arange(rho.size) == pauli_index(name))[None])[0]
        found = expectation(counts, string, level, noise)
        return found and found.within(-1, 1, level)

    found = mapped(measure, names, most_at_once(len(rho)))
    return PauliValues(
        names=names,
        values=[float(x.value) if x else None for x in found],
        intervals=[x.interval.tolist() if x else None for x in found],
        simultaneous=picked,
    )
