"""The one-qubit gates that stand before and after the user's circuit."""

from typing import NamedTuple

from qtpipe.data.manifest import PlannedCircuit


class Pulse(NamedTuple):
    gate: str
    quarters: int = 0  # of a full turn, if the gate takes an angle


_X, _H = Pulse("x"), Pulse("h")
# Y is measured with a phase gate and prepared without one, so that a check can show a wrong sign.
_PREPARING = {"0": [], "1": [_X], "+": [_H], "-": [_X, _H]}
_PREPARING |= {"i": [Pulse("rx", -1)], "j": [Pulse("rx", 1)]}
_I_ABOUT_Z = [_H, Pulse("rz", 1)]
_MEASURING = {"X": [_H], "Y": [Pulse("sdg"), _H], "Z": []}


def pulses_before(circuit: PlannedCircuit, bits: list[int]) -> list[tuple[Pulse, int]]:
    """Each with its qubit."""
    table = _PREPARING | {"i": _I_ABOUT_Z} if circuit.about == "z" else _PREPARING
    return [
        (x, q)
        for letter, q in zip(circuit.prepared or "", bits, strict=False)
        for x in table[letter]
    ]


def pulses_after(circuit: PlannedCircuit, bits: list[int]) -> list[tuple[Pulse, int]]:
    return [
        (x, q) for letter, q in zip(circuit.measured, bits, strict=True) for x in _MEASURING[letter]
    ]


def times_applied(circuit: PlannedCircuit) -> int:
    """How often the user's circuit stands between those."""
    if circuit.kind != "tomography":
        return 0
    return 1 if circuit.repeats is None else circuit.repeats
