"""The noisy gates of the study of processes."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.channels.forms import state_of_kraus
from qtpipe.core.channels.named import named_gate
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.noise import with_noise
from qtpipe.core.states.random import haar_isometries

GATES = ("random", "clifford", "identity", "qft")
_CHANNELS = {"dephased": "dephasing", "damped": "damping", "depolarised": "depolarising"}
NOISES = ("perfect", "over-rotated", *_CHANNELS)


def draw_gate(spec: Mapping[str, Any], qubits: int, seed: int) -> tuple[Array, Array]:
    """The Choi states of the ideal gate and of the noisy one, from `gate`, `noise`, `strength`."""
    ideal = actual = _ideal(spec["gate"], qubits, seed)
    if spec["noise"] == "over-rotated":
        values, vectors = np.linalg.eig(ideal)
        longer = np.exp(1j * (1 + spec["strength"]) * np.angle(values))
        actual = (vectors * longer) @ np.linalg.inv(vectors)
    strengths = {_CHANNELS[spec["noise"]]: spec["strength"]} if spec["noise"] in _CHANNELS else {}
    return state_of_kraus(ideal), with_noise(state_of_kraus(actual), strengths, spared=qubits)


def _ideal(name: str, qubits: int, seed: int) -> Array:
    d = 2**qubits
    if name == "random":
        return haar_isometries((d, d), np.random.default_rng(derive_seed(seed, f"gate{qubits}")))
    if name != "clifford":
        return named_gate(name, qubits)
    # H and S on the first qubit, and then a chain of CNOTs. Many of its outcomes never occur.
    steps = [(0, named_gate("h")), (0, named_gate("s"))]
    steps += [(qubit, named_gate("cnot")) for qubit in range(qubits - 1)]
    layers = [np.kron(np.kron(np.eye(2**q), x), np.eye((d >> q) // len(x))) for q, x in steps]
    return reduce(np.matmul, layers[::-1])
