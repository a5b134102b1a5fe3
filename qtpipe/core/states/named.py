"""The states that have names, such as ghz, psi+ and 01+."""

import re
from functools import reduce

import numpy as np

from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.checks import pure_state
from qtpipe.core.states.noise import with_white_noise
from qtpipe.errors import InputError, whole_number

_HALF = np.sqrt(0.5)
QUBIT_KETS: dict[str, tuple[complex, complex]] = {
    "0": (1, 0),
    "1": (0, 1),
    "+": (_HALF, _HALF),
    "-": (_HALF, -_HALF),
    "i": (_HALF, 1j * _HALF),
    "j": (_HALF, -1j * _HALF),
}
_BELL_KETS = {
    "phi+": (1, 0, 0, 1),
    "phi-": (1, 0, 0, -1),
    "psi+": (0, 1, 1, 0),
    "psi-": (0, 1, -1, 0),
}
STATE_NAMES = "ghz, w, bell, phi+, phi-, psi+, psi-, mixed, or one of 0 1 + - i j for each qubit"


def is_state_name(name: str) -> bool:
    key = name.strip().lower()
    return key in {"ghz", "w", "bell", "mixed", *_BELL_KETS} or _is_product(key)


def named_state(name: str, qubits: int | None = None, *, noise: float = 0.0) -> Array:
    """The density matrix (1 - noise) |name><name| + noise I / d.

    `ghz`, `w` and `mixed` need `qubits`. `phi+` (or `bell`), `phi-`, `psi+` and `psi-` are the
    Bell states. A product state has a letter for each qubit: `0`, `1`, `+`, `-`, `i` for
    (|0> + i|1>)/sqrt 2, `j` for (|0> - i|1>)/sqrt 2.

    >>> named_state("01").real.diagonal().tolist()
    [0.0, 1.0, 0.0, 0.0]
    """
    key = str(name).strip().lower()
    if not is_state_name(key):
        raise InputError(f"unknown state {name!r}: use {STATE_NAMES}")
    if key in ("ghz", "w", "mixed"):
        qubits = whole_number(qubits, f"the number of qubits of {key!r}", 1, MAX_QUBITS)
        if key == "mixed":
            return with_white_noise(np.eye(2**qubits, dtype=complex) / 2**qubits, noise)
        ket = np.zeros(2**qubits)
        ket[[0, -1] if key == "ghz" else 2 ** np.arange(qubits)] = 1
    else:
        size = whole_number(len(key) if _is_product(key) else 2, "qubits", 1, MAX_QUBITS)
        if qubits not in (None, size):
            raise InputError(f"the state {name!r} has {size} qubits, but {qubits} are needed")
        if _is_product(key):
            ket = reduce(np.kron, [np.array(QUBIT_KETS[letter]) for letter in key])
        else:
            ket = np.array(_BELL_KETS.get(key, _BELL_KETS["phi+"]))
    return with_white_noise(pure_state(ket), noise)


def _is_product(key: str) -> bool:
    return re.fullmatch(r"[01+\-ij]+", key) is not None
