"""The gates that have names. The leftmost qubit is the first factor, and any gate's control."""

import re
from collections.abc import Callable
from functools import reduce

import numpy as np

from qtpipe.core.basics.limits import MAX_PROCESS_QUBITS
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import PAULIS
from qtpipe.core.states.named import is_state_name
from qtpipe.errors import InputError, whole_number

GATE_NAMES = (
    "identity, x, y, z, h, s, sdg, t, tdg, sx, cnot, cy, cz, swap, iswap, sqrtiswap, ecr, toffoli, "
    "ccz, fredkin, qft; rx, ry, rz, rxx, ryy, rzz or cphase with an angle, as in rx(pi/2); or one "
    "for each qubit, as in h,identity"
)
_I, _X, _Y, _Z = PAULIS
_SWAP = np.eye(4)[[0, 2, 1, 3]]


def controlled(gate: Array) -> Array:
    return np.kron(np.diag([1, 0]), np.eye(len(gate))) + np.kron(np.diag([0, 1]), gate)


def _rotation(*axes: Array) -> Callable[[float], Array]:
    axis = reduce(np.kron, axes)
    return lambda angle: np.cos(angle / 2) * np.eye(len(axis)) - 1j * np.sin(angle / 2) * axis


def _phase(angle: float) -> Array:
    return np.diag([1, np.exp(1j * angle)])


def _exchange(angle: float) -> Array:
    return _rotation(_X, _X)(-angle) @ _rotation(_Y, _Y)(-angle)


_FIXED = {
    "identity": _I,
    "x": _X,
    "y": _Y,
    "z": _Z,
    "h": (_X + _Z) / np.sqrt(2),
    "s": _phase(np.pi / 2),
    "sdg": _phase(-np.pi / 2),
    "t": _phase(np.pi / 4),
    "tdg": _phase(-np.pi / 4),
    "sx": _rotation(_X)(np.pi / 2),
    "cnot": controlled(_X),
    "cy": controlled(_Y),
    "cz": controlled(_Z),
    "swap": _SWAP,
    "iswap": _exchange(np.pi / 2),
    "sqrtiswap": _exchange(np.pi / 4),
    "ecr": (np.kron(_X, _I) - np.kron(_Y, _X)) / np.sqrt(2),
    "toffoli": controlled(controlled(_X)),
    "ccz": controlled(controlled(_Z)),
    "fredkin": controlled(_SWAP),
}
_TURNING: dict[str, Callable[[float], Array]] = {
    "rx": _rotation(_X),
    "ry": _rotation(_Y),
    "rz": _rotation(_Z),
    "rxx": _rotation(_X, _X),
    "ryy": _rotation(_Y, _Y),
    "rzz": _rotation(_Z, _Z),
    "cphase": lambda angle: controlled(_phase(angle)),
}
_OTHER_NAMES = {"i": "identity", "id": "identity", "hadamard": "h", "cx": "cnot", "ccx": "toffoli"}
_OTHER_NAMES |= {"cswap": "fredkin", "x90": "rx90", "y90": "ry90"}
_NUMBER = r"\d{1,9}(?:\.\d*)?|\.\d+"
_ANGLE = re.compile(rf"([-+]?)({_NUMBER})?\*?(pi|π|deg|°|rad|)(?:/([1-9]\d{{0,5}}))?")
_WITH_ANGLE = re.compile(rf"({'|'.join(_TURNING)})(?:\((.*)\)|(-?\d+))")


def _words(name: str) -> list[str]:
    words = re.split("[,⊗]", name.lower().replace(" ", ""))
    return [_OTHER_NAMES.get(word, word) for word in words]


def is_gate_name(name: str) -> bool:
    return all(x in (*_FIXED, "qft") or _WITH_ANGLE.fullmatch(x) for x in _words(name))


def names_only_a_gate(name: str) -> bool:
    """The name i is a state's too."""
    return is_gate_name(name) and not is_state_name(name)


def named_gate(name: str, qubits: int | None = None) -> Array:
    """The unitary. `identity` and `qft` take any number of qubits."""
    if not is_gate_name(name):
        raise InputError(f"unknown gate {name!r}: use {GATE_NAMES}")
    words = _words(name)
    if words in (["identity"], ["qft"]):
        d = 2 ** whole_number(qubits, f"the number of qubits of {name!r}", 1, MAX_PROCESS_QUBITS)
        return np.eye(d) + 0j if words == ["identity"] else np.fft.ifft(np.eye(d), norm="ortho")
    factors = list(map(_gate, words))
    size = sum(qubits_for(len(x)) or 0 for x in factors)
    if qubits not in (None, size):
        hint = ""
        if qubits and size == 1:
            hint = f"; name a gate for each, as in {','.join(words * qubits)}"
        raise InputError(f"the gate {name!r} is for {size} qubits, and not {qubits}{hint}")
    whole_number(size, f"the number of qubits of {name!r}", 1, MAX_PROCESS_QUBITS)
    return reduce(np.kron, factors) + 0j


def _gate(word: str) -> Array:
    if found := _WITH_ANGLE.fullmatch(word):
        return _TURNING[found[1]](_radians(found[3] or found[2]))
    if word not in _FIXED:
        raise InputError(f"{word} cannot be one of several factors")
    return _FIXED[word]


def _radians(text: str) -> float:
    found = _ANGLE.fullmatch(text)
    if not found or not (found[2] or found[3] in ("pi", "π")):
        raise InputError(f"{text!r} is not an angle such as pi/2, 90deg or 1.57rad")
    size = float(f"{found[1]}{found[2] or 1}") / int(found[4] or 1)
    if not found[3] and size % 45:  # nobody means radians by 90
        raise InputError(f"the angle {text} needs its unit; write {text}rad or {text}deg")
    return size * {"pi": np.pi, "π": np.pi, "rad": 1}.get(found[3], np.pi / 180)
