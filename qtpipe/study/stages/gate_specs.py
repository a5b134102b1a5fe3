"""What a simulated experiment on a repeated gate is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import floor, log

from qtpipe.core.basics.limits import MAX_REPEATS
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError

GATE_KINDS = ("clifford", "random")
FAULTS = ("leakage", "crosstalk", "readout_drift", "angle_drift", "detuning")
_LONGEST_DECAY = 0.3  # the most repeats of a long schedule, times the infidelity


@dataclass(frozen=True, eq=False)
class GateSpec:
    """config/README.md has the model, and the meaning of each fault's `strength`.

    gate             a unitary or its name; "random", for Haar's measure; or "clifford", which is
                     sx on one qubit and a chain of CZs on more
    infidelity       the process infidelity to first order, before any fault adds to it
    apparatus_error  the largest readout error. Thermal inputs and tilts are in proportion.
    seepage          with the fault "leakage", the leaked share that returns in each gate
    """

    gate: str | Array
    qubits: int
    infidelity: float
    coherent_share: float = 0.3
    apparatus_error: float = 0.02
    repeats: Sequence[int] = (0, 1, 3, 9)
    shots: int = 1000
    inputs: str = "01+i"
    fault: str | None = None
    strength: float = 0.0
    seepage: float = 0.05

    def __post_init__(self) -> None:
        if self.fault not in (None, *FAULTS):
            raise InputError(f"unknown fault {self.fault!r}; use {', '.join(FAULTS)}")
        if self.strength and not self.fault:
            raise InputError("strength is that of a fault, and none is given")
        if self.fault == "crosstalk" and self.qubits < 2:
            raise InputError("crosstalk needs at least two qubits")
        if self.strength_of("leakage") > 2**-self.qubits:
            raise InputError(f"leakage from one level is at most {2**-self.qubits}")

    def strength_of(self, fault: str) -> float:
        return self.strength if fault == self.fault else 0.0


def long_schedule(infidelity: float) -> tuple[int, ...]:
    """0 and the powers of 3, for as long as most of the signal lasts."""
    most = min(max(_LONGEST_DECAY / infidelity, 1), MAX_REPEATS)
    return (0, *(3**power for power in range(floor(log(most, 3) + 1e-9) + 1)))
