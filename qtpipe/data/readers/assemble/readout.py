"""Joining a calibration to the counts, qubit by qubit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qtpipe.core.designs.calibration import joint_tallies, tallies_by_qubit
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.readout import with_calibration, with_readout
from qtpipe.core.numerics.bits import from_bits
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.assemble.calibration import (
    LEFT_OUT,
    ReadoutRows,
    qubit_number,
    read_calibration,
    rows_from,
)
from qtpipe.data.readers.assemble.register import Register
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, listed

Misreading = Callable[[Design, list[int]], Design]  # for a design on these bits of the register
# Below this share of wrongly kept shots, a herald's errors are a note and no warning.
_NEGLIGIBLE = 1e-3


def readout_for(
    register: Register | None, spec: Any, labels: dict[str, str], ledger: Ledger
) -> Misreading:
    """A function that adds the readout error which `spec` describes to a design."""
    found = read_calibration(spec, labels, ledger)

    def unnamed(design: Design, bits: list[int]) -> Design:
        if isinstance(found, ReadoutRows):
            raise InputError(f"calibration counts do not apply to {design.describe()}")
        return with_readout(design, found)

    if register is None:
        return unnamed
    calibration = found if isinstance(found, ReadoutRows) else rows_from(found, len(register.names))
    width, is_bare = calibration.truth.shape[1], not isinstance(found, ReadoutRows)
    shape = getattr(found, "shape", ())
    # Bit strings are numbered from the same end as the counts' are.
    backwards = not is_bare and not register.named and register.names[0] > 0
    names = calibration.names or [*range(width)][:: -1 if backwards else 1]
    if shape == (2, 2):  # the same for every qubit
        columns = {bit: bit for bit in range(width)}
    else:
        columns = _join(register, names, calibration.names is not None, is_bare, ledger)
        _state_the_join(register, {bit: names[x] for bit, x in columns.items()}, width, ledger)
        turned = ledger.layout.bit_order == "little" and not ledger.layout.readout_qubits
        if len(shape) == 2 and turned:
            ledger.warnings.append("--bit-order does not reverse a matrix; --readout-qubits does")
    ledger.remedies.bits_turn_readout = not is_bare and calibration.names is None
    _account_for_heralds(register, calibration, columns, ledger)

    def joined(design: Design, bits: list[int]) -> Design:
        tallies = _tallies(calibration, [columns[bit] for bit in bits], ledger)
        if calibration.exact:
            return with_readout(design, tallies / tallies.sum(axis=-2, keepdims=True))
        return with_calibration(design, tallies)

    return joined


def _state_the_join(register: Register, names: dict[int, int], width: int, ledger: Ledger) -> None:
    """`names` has the calibration's qubit for each bit."""
    bits = _listed_bits(register, len(names))
    stated = [names[bit] for bit in bits]
    if width > 1 and not (ledger.purpose and ledger.layout.readout is None):
        value = ",".join(map(str, stated))
        ledger.conventions.append(
            f"the calibration is joined to the counts as by --readout-qubits {value}{_hint(ledger)}"
        )
    ledger.remedies.readout_qubits = stated, [bits.index(bit) for bit in register.chosen]


def _hint(ledger: Ledger) -> str:
    return " (in Qiskit, the measurement_indices)" if ledger.format.startswith("Qiskit") else ""


def _listed_bits(register: Register, number: int) -> list[int]:
    """The bits that a list of this many qubits is for: all of them from bit 0, or the chosen."""
    if number != len(register.names):
        return register.chosen
    return [*range(number)][:: -1 if register.names[0] and not register.named else 1]


def _join(
    register: Register, names: list[int], named: bool, bare: bool, ledger: Ledger
) -> dict[int, int]:
    """For the chosen bits, and others where it can be told, the calibration's column."""
    width, chosen = len(register.names), register.chosen
    if given := [qubit_number(text) for text in ledger.use("readout_qubits")]:
        if len(given) not in (width, len(chosen)) or not set(given) <= set(names):
            raise InputError(
                f"--readout-qubits must name {len(chosen)} of the calibration's {listed(names, 20)}"
            )
        bits = _listed_bits(register, len(given))
        own = [register.names[bit] for bit in bits]
        if register.named and own not in (given, sorted(own)):  # it may be meant by number
            ledger.warnings.append(
                f"--readout-qubits gives the counts' qubits {listed(own, 20)} the calibration of "
                f"{listed(given, 20)}, in that order"
            )
        return dict(zip(bits, map(names.index, given), strict=True))
    if not named and len(names) == len(chosen) and (bare or len(chosen) < width):
        if chosen != sorted(chosen):
            other = (sorted(chosen).index(bit) for bit in _listed_bits(register, len(chosen)))
            ledger.warnings.append(
                "the calibration does not name its qubits, and was taken in the order of --bits; "
                f"if it is in the file's order, say --readout-qubits {','.join(map(str, other))}"
            )
        return {bit: column for column, bit in enumerate(chosen)}
    if len(names) == width and (not named or width == 1):
        return {bit: bit for bit in range(width)}
    by_name = {bit: names.index(x) for bit, x in enumerate(register.names) if x in names}
    certain = register.named or set(names) <= set(register.names)
    if by_name.keys() >= set(chosen) and (certain or ledger.layout.bits):
        if not certain:
            ledger.warnings.append(
                f"the calibration has {len(names)} qubits and the counts {width}, which were taken "
                "to be its first; say which were measured with --readout-qubits"
            )
        return by_name
    if len(names) < len(chosen):
        raise InputError(f"it has {len(names)} of the {len(chosen)} qubits that were measured")
    raise question(
        f"it has the qubits {listed(sorted(names), 20)}, and nothing says which of them were "
        f"measured{_hint(ledger)}",
        offer(
            "if they were these, in this order, say", readout_qubits=sorted(names)[: len(chosen)]
        ),
    )


def _tallies(calibration: ReadoutRows, columns: list[int], ledger: Ledger) -> Array:
    """[read, prepared]: a full matrix if every basis state was prepared, else one per qubit."""
    truth, seen, d = calibration.truth[:, columns], calibration.seen[:, columns], 2 ** len(columns)
    present = truth != LEFT_OUT
    leaked = (present & ((seen > 1) | (truth > 1))).any(axis=1)
    if leaked.any() and not ledger.use("drop_leakage"):
        remedy = offer("if they are leakage, say", drop_leakage=True)
        raise question("some outcomes are not bits", remedy)
    amounts = np.where(leaked, 0, calibration.amounts)
    read, prepared = seen & 1, truth & 1
    if np.bincount(from_bits(prepared), joint := amounts * present.all(axis=1), d).all():
        return joint_tallies(read, prepared, joint)
    tallies = tallies_by_qubit(read, prepared, amounts[:, None] * present)
    if not (totals := tallies.sum(axis=1)).all():
        qubit, bit = np.argwhere(totals == 0)[0]
        raise InputError(f"qubit {qubit + 1} from the left was never prepared in {bit}")
    return tallies


def _account_for_heralds(
    register: Register, calibration: ReadoutRows, columns: dict[int, int], ledger: Ledger
) -> None:
    """Report the share of kept shots whose herald was misread, which no readout matrix can undo."""
    for bit, (value, passed) in register.heralds.items():
        if bit not in columns:
            ledger.conventions.append(f"the post-selected bit {bit} is read without error")
            continue
        truth, seen = calibration.truth[:, columns[bit]], calibration.seen[:, columns[bit]]
        right, wrong = (
            calibration.amounts[(truth == x) & (seen == value)].sum()
            / max(calibration.amounts[truth == x].sum(), 1e-300)
            for x in (value, 1 - value)
        )
        # Solve passed = (1 - others) * right + others * wrong for `others`, the share of all shots
        # that truly had the other value.
        others = np.clip((right - passed) / max(right - wrong, 1e-9), 0, 1)
        share = min(others * wrong / passed, 1)
        (ledger.warnings if share > _NEGLIGIBLE else ledger.notes).append(
            f"the readout error of the post-selected bit {bit} is not corrected: about {share:.1%} "
            f"of the kept shots really had {1 - value} there, and are mixed into the state"
        )
