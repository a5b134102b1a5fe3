"""The Pauli strings that a report shows, and their measured values."""

from typing import Any

import numpy as np

from qtpipe.analysis.linear import Noise, expectation
from qtpipe.counts import Counts
from qtpipe.designs.kronecker import pauli_expectations, pauli_index, pauli_name, pauli_sum
from qtpipe.linalg import Array


def notable_strings(rho: Array, target: Array | None) -> tuple[list[str], bool]:
    """All up to three qubits, and then the largest. Also whether the counts had a say in which."""
    qubits = len(rho).bit_length() - 1
    sizes = np.abs(pauli_expectations((rho if target is None else target)[None])[0, 1:])
    most = 63 if qubits <= 3 else 32 if qubits <= 6 else 16
    chosen = np.sort(np.argsort(-sizes.round(9), kind="stable")[:most]) + 1
    return [pauli_name(index, qubits) for index in chosen], target is None and qubits > 3


def measured_strings(
    counts: Counts, rho: Array, target: Array | None, confidence: float, noise: Noise
) -> dict[str, Any]:
    """A string that the settings do not measure has None for its value and interval."""
    names, picked = notable_strings(rho, target)
    # The largest of many noisy values are too large, unless the intervals hold for all at once.
    level = 1 - (1 - confidence) / (rho.size - 1) if picked else confidence
    found = []
    for name in names:
        string = pauli_sum(1.0 * (np.arange(rho.size) == pauli_index(name))[None])[0]
        found.append(expectation(counts, string, level, noise))
    return {
        "names": names,
        "values": [x and float(x.value) for x in found],
        "intervals": [x and x.interval.tolist() for x in found],
        "simultaneous": picked,
    }
