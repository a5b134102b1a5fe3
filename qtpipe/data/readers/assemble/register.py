"""The qubits behind the bits of an outcome: choosing some, post-selecting, and dropping leakage."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.designs.settings import Settings
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import Advice, offer
from qtpipe.data.readers.apply.outcomes import digits_of
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.containers.table import Column
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, listed, quoted


@dataclass
class Register:
    """Bits are counted from 0: from the left, or from the right if the bit order is little."""

    names: list[int]  # the number of each bit's qubit, by which a calibration is joined to it
    chosen: list[int]  # the bits that are the state's qubits, in its order
    named: bool = False  # whether the file gave those numbers
    # For each post-selected bit, the value that is kept and the share of the shots that have it.
    heralds: dict[int, tuple[int, float]] = field(default_factory=dict)

    @property
    def numbers(self) -> list[int]:
        """The numbers of the state's qubits."""
        return [self.names[bit] for bit in self.chosen]


def qubits_named(records: Records, role: str) -> list[int]:
    """The numbers in headings such as basis_q3, if each of the role's columns has its own."""
    headings = records.table.headings
    found = [headings[name].qubit for name in records.names.get(role, []) if name in headings]
    return [x for x in found if x is not None] if len({*found} - {None}) == len(found) else []


def is_tied(records: Records) -> bool:
    """Whether the file itself says which bit goes with which letter of a setting."""
    outcomes = qubits_named(records, "outcome")
    return bool(records.table.qubit_zero) or outcomes == qubits_named(records, "setting") != []


def register_of(records: Records, settings: Settings, width: int) -> Register:
    ledger = records.ledger
    heralds, turned = ledger.use("postselect"), ledger.layout.bit_order == "little"
    chosen = ledger.use("bits") or [bit for bit in range(width) if bit not in heralds]
    source = f"in {listed(records.names['outcome'])}" if "outcome" in records.names else "here"
    if (last := max([*chosen, *heralds])) >= width:
        raise InputError(
            f"there is no bit {last}: the outcomes {source} have bits 0 to {width - 1}"
        )
    if both := set(chosen) & set(heralds):
        raise InputError(f"bit {min(both)} is given to both --bits and --postselect")
    if not chosen:
        raise InputError(f"no bit {source} is left as a qubit")
    by_column = qubits_named(records, "outcome")[:: -1 if turned and not is_tied(records) else 1]
    stated = (records.table.qubits, by_column, settings.numbers or qubits_named(records, "setting"))
    numbers = next((found for found in stated if len(found) == width), None)
    names = numbers or [*range(width)][:: -1 if records.table.qubit_zero == "right" else 1]
    if ledger.layout.bits or heralds:
        own = [names[bit] for bit in chosen]
        said = f"the qubits are bits {listed(chosen, MAX_QUBITS)}, counted from 0 at the "
        said += "right" if turned else "left"
        if own != chosen:
            said += f", which the file numbers {listed(own, MAX_QUBITS)}"
        # The user may have meant the file's own numbers.
        mistakable = sorted(own) != sorted(chosen) and {*chosen, *heralds} <= set(names)
        (ledger.warnings if mistakable else ledger.conventions).append(said)
    return Register(names, chosen, numbers is not None)


def read_bits(words: Column, bits: list[int], ledger: Ledger) -> tuple[Array, Array]:
    """For each row, these bits, and whether one of them has leaked out of 0 and 1."""
    digits = digits_of(words)[:, bits]
    leaked = digits.max(axis=1) > 1
    if leaked.any() and not ledger.use("drop_leakage"):
        word = words.texts[int(leaked.argmax())]
        remedy = offer("if it is leakage to another level, drop such shots with", drop_leakage=True)
        cause = f"the outcome {quoted(word)} is not a string of bits"
        raise words.fault(word, Advice(cause, remedy) if max(word) < "4" else cause)
    return words.spread(digits & 1), words.spread(leaked)


class Selected(NamedTuple):
    qubits: list[int]  # the letters of a setting that are kept
    tried: Array  # the rows that could have been kept, whatever their outcome
    kept: Array
    bits: Array  # of the kept rows, on the chosen qubits
    causes: tuple[str, ...]  # for which shots that were tried are not kept
    leaked: Array | None  # which kept rows leaked, if leakage is to be fitted and the file has any


def select(
    register: Register, words: Column, settings: Settings, amounts: Array, records: Records
) -> Selected:
    ledger, width, qubits = records.ledger, len(register.names), [*range(settings.qubits)]
    outcomes, leaked = read_bits(words, register.chosen, ledger)
    elsewhere, rejected = np.zeros((2, len(words)), bool)
    fitted = None
    if ledger.layout.is_repeated and digits_of(words).max() > 1:
        fitted, leaked = leaked, np.zeros_like(leaked)
    if settings.qubits != len(register.chosen) or (settings.qubits == width and is_tied(records)):
        if settings.qubits != width:
            raise InputError(
                f"the settings have {settings.qubits} letters, for {len(register.chosen)} chosen "
                f"bits of {width}; name one bit for each letter with --bits"
            )
        qubits = register.chosen
        for bit in ledger.layout.postselect:
            own = settings.words[:, bit]
            is_z = (np.abs(settings.bases[own, 0, 0]) > 1 - 1e-9) & ~settings.skipped[:, bit]
            elsewhere |= ~is_z[settings.index] & bool(np.ptp(own))
    elif register.chosen != sorted(register.chosen):
        # Where qubits are picked by number, one would expect each to bring its letter along.
        is_picked_from = ledger.layout.marginals or len(register.chosen) > MAX_QUBITS
        if ledger.layout.keep_shots:
            ledger.warnings.append(
                "--bits moves the bits of an outcome, and here not the letters of a setting; to "
                "move whole qubits along a chain, use --chain-order instead"
            )
        else:
            said = ledger.warnings if is_picked_from else ledger.conventions
            said.append("the letters of a setting are already in the order of --bits")
    for bit, value in ledger.layout.postselect.items():
        passed = words.spread(digits_of(words)[:, bit] == int(value))
        share = amounts[passed & ~elsewhere].sum() / max(amounts[~elsewhere].sum(), 1e-300)
        register.heralds[bit], rejected = (int(value), share), rejected | ~passed
    reasons = {
        "a post-selected qubit was not measured along Z": elsewhere,
        "they failed the post-selection": rejected & ~elsewhere,
        "they leaked out of 0 and 1": leaked & ~rejected & ~elsewhere,
    }
    for reason, gone in reasons.items():
        if lost := amounts[gone].sum():
            share = f"{amounts.sum():,.0f} shots ({lost / amounts.sum():.1%})"
            ledger.notes.append(f"{lost:,.0f} of {share} were dropped: {reason}")
    kept = np.flatnonzero(~(elsewhere | rejected | leaked))
    if not kept.size:
        cause = next(reason for reason, gone in reasons.items() if gone.any())
        raise InputError(f"no shot is left after the selection: {cause}")
    failures = {"a failed herald": rejected, "leakage": leaked & ~rejected}
    causes = tuple(cause for cause, gone in failures.items() if amounts[gone & ~elsewhere].any())
    fitted = None if fitted is None else fitted[kept]
    return Selected(qubits, np.flatnonzero(~elsewhere), kept, outcomes[kept], causes, fitted)
