"""The gates that OpenQASM programs use without defining them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qtpipe.core.channels.named import controlled, named_gate
from qtpipe.core.numerics.linalg import Array


def euler_gate(theta: float, phi: float, lam: float) -> Array:
    """OpenQASM's U, which is Rz(phi) Ry(theta) Rz(lam) up to a phase."""
    cos, sin = np.cos(theta / 2), np.sin(theta / 2)
    return np.array([[cos, -sin], [sin, cos]]) * np.exp(1j * np.add.outer([0, phi], [0, lam]))


def _controlled_rz(angle: float) -> Array:
    return np.diag(np.exp(0.5j * angle * np.array([0, 0, -1, 1])))


# Those of both versions, as functions of their angles, and up to a global phase.
MATRICES: dict[str, Callable[..., Array]] = {
    **{x: partial(named_gate, x) for x in ("x", "y", "z", "h", "s", "sdg", "t", "tdg")},
    **{x: partial(named_gate, x) for x in ("cx", "CX", "cy", "cz", "ccx")},
    "id": partial(np.eye, 2),
    "U": euler_gate,
    "u3": euler_gate,
    "u2": partial(euler_gate, np.pi / 2),
    "u1": partial(euler_gate, 0, 0),
    "rz": partial(euler_gate, 0, 0),
    "rx": lambda angle: euler_gate(angle, -np.pi / 2, np.pi / 2),
    "ry": lambda angle: euler_gate(angle, 0, 0),
    "crz": _controlled_rz,
    "ch": lambda: controlled(named_gate("h")),
}

_CONTROLLED_PHASE = "(lam) qa, qb { u1(lam/2) qa; crz(lam) qa, qb; }"
_CONTROLLED_U = "crz(a3) qa, qb; ry(a1/2) qb; cx qa, qb; ry(-a1/2) qb; cx qa, qb; crz(a2) qa, qb; }"
_ZZ = "cx qa, qb; rz(theta) qb; cx qa, qb;"


def _with_three_controls(share: int) -> str:
    """A root of X, from phases on each parity of the controls, in the order of a Gray code."""
    steps = [("", "qa"), ("qa", "qb"), ("qa", "qb"), ("qb", "qc"), ("qa", "qc"), ("qb", "qc")]
    body = ""
    for index, (control, parity) in enumerate([*steps, ("qa", "qc")]):
        angle = f"{'-' if index % 2 else ''}pi/{share}"
        body += f"cx {control}, {parity}; " if control else ""
        body += f"u1({angle}/2) {parity}; crz({angle}) {parity}, qd; "
    return f" qa, qb, qc, qd {{ h qd; {body}h qd; }}"


# The others, in terms of those. Qiskit's OpenQASM 2 assumes some that neither version has. Its
# loader of version 3 binds angles in the order of their names, so these are in that order.
DEFINITIONS = {
    name: f"gate {name}{rest}"
    for name, rest in {
        "p": "(lam) qa { u1(lam) qa; }",
        "phase": "(lam) qa { u1(lam) qa; }",
        "u": "(a1, a2, a3) qa { u3(a1, a2, a3) qa; }",
        "sx": " qa { rx(pi/2) qa; }",
        "sxdg": " qa { rx(-pi/2) qa; }",
        "cp": _CONTROLLED_PHASE,
        "cphase": _CONTROLLED_PHASE,
        "cu1": _CONTROLLED_PHASE,
        "cu3": f"(a1, a2, a3) qa, qb {{ u1((a2+a3)/2) qa; {_CONTROLLED_U}",
        "cu": f"(a1, a2, a3, a4) qa, qb {{ u1(a4+(a2+a3)/2) qa; {_CONTROLLED_U}",
        "crx": "(theta) qa, qb { h qb; crz(theta) qa, qb; h qb; }",
        "cry": "(theta) qa, qb { ry(theta/2) qb; cx qa, qb; ry(-theta/2) qb; cx qa, qb; }",
        "csx": " qa, qb { t qa; h qb; crz(pi/2) qa, qb; h qb; }",
        "swap": " qa, qb { cx qa, qb; cx qb, qa; cx qa, qb; }",
        "cswap": " qa, qb, qc { cx qc, qb; ccx qa, qb, qc; cx qc, qb; }",
        "rccx": " qa, qb, qc { h qc; t qc; cx qb, qc; tdg qc; cx qa, qc; t qc; cx qb, qc; "
        "tdg qc; h qc; }",
        "c3x": _with_three_controls(4),
        "c3sqrtx": _with_three_controls(8),
        "rzz": f"(theta) qa, qb {{ {_ZZ} }}",
        "rxx": f"(theta) qa, qb {{ h qa; h qb; {_ZZ} h qa; h qb; }}",
    }.items()
}

INCLUDES = {2: "qelib1.inc", 3: "stdgates.inc"}
# What each version's include file defines.
INCLUDED = {
    2: {*MATRICES, "cu1", "cu3"},
    3: {*MATRICES, "p", "phase", "sx", "cp", "cphase", "cu", "crx", "cry", "swap", "cswap"},
}
