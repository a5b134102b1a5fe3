"""The whole list of circuits: with checks and calibration, in rounds, shuffled and named."""

import hashlib
import math
from itertools import product

import numpy as np

from qtpipe.core.basics.seeds import derive_seed
from qtpipe.data.manifest import PlannedCircuit
from qtpipe.errors import InputError
from qtpipe.experiments.request import DesignRequest
from qtpipe.experiments.settings import Row, check_circuits

# A majority of these is clear at a readout error of up to 20%.
CHECK_SHOTS = 100
_LONGEST_IN_A_NAME = 12


def calibration_states(request: DesignRequest, repeats: list[int]) -> list[str]:
    kind, size = request.calibration or "qubits", request.size
    if len(repeats) > 1:
        if request.calibration not in (None, "none"):
            raise InputError(
                "a repeated gate needs no calibration, as its readout is fitted with it"
            )
        return []
    if kind == "full":
        return [*map("".join, product("01", repeat=size))]
    return ["0" * size, "1" * size] if kind == "qubits" else []


def usual_calibration_shots(shots: dict[Row, int], states: int) -> int:
    """For each state. All the settings share its error, so it needs more than one of them has."""
    each = max(shots.values()) * min(math.ceil(math.sqrt(len(shots))), 10)
    return max(2 * each // max(states, 2), 1000)


def check_circuits_for(size: int) -> list[PlannedCircuit]:
    """`data/readers/designed/checks.py` says what each shows."""

    def spelt(numbers: range, letters: str) -> list[str]:
        """A word for each digit of the numbers, in the base that has these letters."""
        base, digits = len(letters), len(np.base_repr(numbers[-1], len(letters)))
        return ["".join(letters[x // base**k % base] for x in numbers) for k in range(digits)]

    # Counting from 1 gives each bit both values, so that a stuck one shows.
    words = ["0" * size, *spelt(range(1, size + 1), "01"), *spelt(range(size), "+i0")]
    found = [PlannedCircuit(kind="check", shots=CHECK_SHOTS, prepared=x) for x in words]
    along_y = PlannedCircuit(kind="check", shots=CHECK_SHOTS, prepared="i" * size)
    return found + [along_y.model_copy(update={"about": axis}) for axis in "xz"]


def scheduled(
    request: DesignRequest, shots: dict[Row, int], calibration: dict[str, int], content: str
) -> list[PlannedCircuit]:
    """Each round has every setting and calibration, with an equal part of its shots.

    A name ends in a few digits of a hash, so that the counts of another experiment are not taken
    for this one's. `content` is what else should go into that.
    """
    check_circuits(request.rounds * (len(shots) + len(calibration)), "ask for fewer rounds")
    whole = [PlannedCircuit(shots=number, **row._asdict()) for row, number in shots.items()]
    whole += [
        PlannedCircuit(kind="calibration", shots=x, prepared=k) for k, x in calibration.items()
    ]
    rng, circuits = np.random.default_rng(derive_seed(request.seed, "order")), []
    for number in range(1, request.rounds + 1):
        own = [
            x.model_copy(update={"round": number, "shots": -(-x.shots // request.rounds)})
            for x in whole
        ]
        own += check_circuits_for(request.size) if request.checks and number == 1 else []
        circuits += [own[index] for index in rng.permutation(len(own))]
    described = [(x.kind, x.setting, x.prepared, x.repeats, x.about) for x in circuits]
    tag = hashlib.sha256(repr((described, request.bits, content)).encode()).hexdigest()[:4]
    width = len(str(len(circuits)))
    return [
        x.model_copy(update={"name": f"c{number:0{width}}_{_label(x)}_{tag}"})
        for number, x in enumerate(circuits, 1)
    ]


def _label(circuit: PlannedCircuit) -> str:
    if circuit.setting is None:
        return circuit.kind
    return circuit.setting if len(circuit.setting) <= _LONGEST_IN_A_NAME else "setting"
