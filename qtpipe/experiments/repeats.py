"""How often to repeat a gate, so that each of its errors is amplified as far as it can be.

An error that commutes with the gate grows with the repeats k. Another lies in an eigenspace of the
gate's transfer matrix, with some phase t, and is multiplied by sin(k t / 2) / sin(t / 2). That
vanishes for some k, as it does for every even k with a CZ.
"""

import numpy as np

from qtpipe.core.basics.limits import MAX_REPEATS
from qtpipe.core.channels.generators import are_unamplified, eigenphases, transfer_of
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_names

_LOST_CONTRAST = 0.3  # in the longest run
_STEPS = 2.5, 4  # from one run to the next; after a longer one, whole turns may be ambiguous
_ENOUGH = 0.7  # of the most that any number of repeats gives
_MOST_ADDED = 2


def chosen_repeats(gate: Array | None, noise: float) -> list[int]:
    longest = int(np.clip(_LOST_CONTRAST / max(noise, 1e-9), 3, MAX_REPEATS))
    # A gate that is not known is most often its own inverse.
    phases = np.array([np.pi]) if gate is None else _phases(gate)
    numbers = np.arange(longest + 1)
    gains = np.abs(np.sin(np.outer(numbers, phases) / 2))
    gains /= gains.max(axis=0)
    worst, found = gains.min(axis=1, initial=1).round(6), [0, 1]
    while (least := int(np.ceil(_STEPS[0] * found[-1]))) <= longest:
        window = numbers[least : _STEPS[1] * found[-1] + 1]
        found.append(int(max(window, key=lambda k: (worst[k], -abs(k - 3 * found[-1])))))
    for _ in range(_MOST_ADDED):
        if (reached := gains[found].max(axis=0)).min(initial=1) < _ENOUGH:
            found.append(
                int(np.argmax(np.maximum(gains, reached).clip(0, _ENOUGH).sum(1).round(6)))
            )
    return sorted({*found})


def _phases(gate: Array) -> Array:
    phases = np.unique(np.abs(eigenphases(transfer_of(gate))[0]).round(6))
    return phases[phases > 1e-3]


def unamplified(gate: Array, repeats: int) -> list[str]:
    """The axes of rotations that this many repeats do not multiply in full."""
    qubits = len(gate).bit_length() - 1
    return list(pauli_names(1 + np.flatnonzero(are_unamplified(gate, repeats)), qubits).tolist())
