"""What the check circuits say about the bits, and the corrections that follow with certainty.

Each check prepares an eigenstate on every qubit and measures along it, so its ideal bits are known.

    along Z    spell each qubit's number, so each bit shows whose it is, and whether it is inverted
    along Y    show the sign of Y, from a state that is prepared in two ways
    mixed      are random unless each qubit gets the basis that was meant for it
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.designed.matching import Seen
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, listed, quoted

_CLEAR = 3.3  # standard deviations by which a bit's majority must pass a fair coin's
# A bit that is right less often than this is taken to be random, given the shots to tell.
_LEAST_RIGHT = 0.85
_WAY_ON = "or leave the checks out of the file to go on without them"
_ORDERS = {"left": "qubit 0 is the leftmost bit", "right": "qubit 0 is the rightmost bit"}


@dataclass
class Wiring:
    """For each qubit: its place among the bits, and whether to flip it, always or along Y."""

    places: Array
    inverted: Array
    conjugated: Array

    def corrected(self, seen: Seen) -> Seen:
        digits = seen.digits[:, self.places]
        flips = self.inverted ^ (self.conjugated & (np.array([*seen.circuit.measured]) == "Y"))
        return seen._replace(digits=digits ^ (flips & (digits < 2)))


def find_wiring(every: list[Seen], numbers: list[int], usual: str | None, ledger: Ledger) -> Wiring:
    """`usual` is the side on which qubit 0 is known or said to be, if any."""
    checks = [x for x in every if x.circuit.kind == "check"]
    along_z, along_y = ([x for x in checks if {*x.circuit.measured} == {b}] for b in "ZY")
    wiring = _order(along_z, numbers, usual, ledger)
    if along_y:
        wiring.conjugated = _sign_of_y([*map(wiring.corrected, along_y)], numbers, ledger)
    for check in checks:
        if {*check.circuit.measured} not in ({"Z"}, {"Y"}):
            _check_bases(wiring.corrected(check), numbers, ledger)
    return wiring


def _leanings(checks: Iterable[Seen]) -> Array:
    """(checks, bits): 1 where a bit is clearly 0, -1 where it is clearly 1, and otherwise 0."""
    scores = np.array([x.amounts @ _signs(x) / np.sqrt(x.amounts.sum()) for x in checks])
    return np.sign(scores) * (np.abs(scores) >= _CLEAR)


def _signs(check: Seen) -> Array:
    return np.select([check.digits == 0, check.digits == 1], [1, -1])


def _order(checks: list[Seen], numbers: list[int], usual: str | None, ledger: Ledger) -> Wiring:
    size = len(numbers)
    ideal = np.array([[1 - 2 * int(x) for x in own.circuit.prepared or ""] for own in checks])
    read = _leanings(checks).reshape(-1, size)
    # [inverted, qubit, bit]: whether no check speaks against that bit being that qubit's.
    overlaps = ideal.reshape(-1, size).T @ read
    fits = np.array([overlaps, -overlaps]) == np.abs(read).sum(axis=0)
    nothing, forward = np.zeros(size, bool), np.arange(size)
    sides = {"left": forward, "right": forward[::-1]}
    if (fits.sum(axis=(0, 1)) == 1).all() and (fits.sum(axis=(0, 2)) == 1).all():
        wiring = Wiring(fits.any(axis=0).argmax(axis=1), fits[1].any(axis=1), nothing)
        _state_the_order(wiring, sides, numbers, usual, ledger)
        return wiring
    possible = [side for side, places in sides.items() if fits[0, forward, places].all()]
    if not possible:
        raise InputError(
            f"the checks {listed([x.circuit.name for x in checks])} fit no order of the qubits. "
            f"See that each result is under its own name and that no bit is stuck, {_WAY_ON}"
        )
    side = usual if usual in possible else possible[0]
    if size > 1:
        is_known = len(possible) == 1 or usual is not None
        lack = "the checks are too few or too noisy" if checks else "there are no checks"
        if is_known and checks:
            ledger.warnings.append(
                f"{lack} to rule out swapped qubits; it was assumed that none are, and that "
                f"{_ORDERS[side]}"
            )
        elif is_known:
            ledger.conventions.append(f"{_ORDERS[side]}, and no qubits are swapped")
        else:
            ledger.warnings.append(
                f"{lack} to show the order of the bits, so it was assumed that {_ORDERS[side]}. "
                "For Qiskit's counts, say --bit-order little"
            )
    return Wiring(sides[side], nothing, nothing)


def _state_the_order(
    wiring: Wiring, sides: dict[str, Array], numbers: list[int], usual: str | None, ledger: Ledger
) -> None:
    side = max(sides, key=lambda x: (np.sum(sides[x] == wiring.places), x == usual))
    if len(numbers) > 1:
        ledger.notes.append(f"the checks show that {_ORDERS[side]} (in the result it is first)")
    if usual not in (None, side) and len(numbers) > 1:
        ledger.warnings.append(
            f"the checks show that {_ORDERS[side]}, against --bit-order or the package's own rule, "
            "so the qubits are reversed somewhere; they were put back"
        )
    if moved := _those(wiring.places != sides[side], numbers):
        ledger.warnings.append(f"the checks show that {moved} are swapped; they were put back")
    if inverted := _those(wiring.inverted, numbers):
        ledger.warnings.append(f"the checks show 0 read as 1 on {inverted}; that was undone")


def _sign_of_y(checks: list[Seen], numbers: list[int], ledger: Ledger) -> Array:
    leanings = _leanings(checks)
    # With one of the two alone, the fault may as well be in that check's preparation.
    is_certain = (leanings == -1).sum(axis=0) >= 2
    if certain := _those(is_certain, numbers):
        ledger.warnings.append(
            f"the checks show that Y is measured with the wrong sign on {certain}; that was undone"
        )
    if doubtful := _those((leanings == -1).any(axis=0) & ~is_certain, numbers):
        ledger.warnings.append(
            f"only one check shows a wrong sign of Y on {doubtful}, so nothing was corrected. If "
            "the device's rotations about X and Z differ in sense, the result may be conjugated"
        )
    if unclear := _those((leanings == 0).all(axis=0), numbers):
        ledger.warnings.append(f"the checks are too noisy to show the sign of Y on {unclear}")
    if (leanings == 1).all():
        ledger.notes.append("the checks confirm the sign of Y")
    return np.asarray(is_certain)


def _check_bases(check: Seen, numbers: list[int], ledger: Ledger) -> None:
    shots, leanings = check.amounts.sum(), _leanings([check])[0]
    agreeing = (1 + np.abs(check.amounts @ _signs(check)) / shots) / 2
    is_poor = agreeing < _LEAST_RIGHT - _CLEAR * np.sqrt(_LEAST_RIGHT * (1 - _LEAST_RIGHT) / shots)
    name = quoted(check.circuit.name)
    if random := _those(is_poor & (leanings == 0), numbers):
        cause = f"the check {name} gives random bits on {random}, where it should give 0"
        if (is_poor & (leanings == 0)).sum() == 1:  # which a mix-up of qubits seldom explains
            ledger.warnings.append(f"{cause}, so that qubit's bases or its readout are at fault")
            return
        raise InputError(
            f"{cause}, so they are not measured in the bases that the settings name. See that each "
            f"letter of a setting goes to its own qubit, from the left, {_WAY_ON}"
        )
    if flipped := _those((leanings == -1) & (np.array([*check.circuit.measured]) != "Y"), numbers):
        ledger.warnings.append(
            f"the check {name} gives 1 on {flipped}, where it should give 0. If X is measured with "
            "the wrong sign, the result is wrong; nothing was corrected"
        )


def _those(are_chosen: Array, numbers: list[int]) -> str:
    chosen = [x for x, is_chosen in zip(numbers, are_chosen, strict=True) if is_chosen]
    return f"qubit{'s' if chosen[1:] else ''} {listed(chosen, 12)}" if chosen else ""
