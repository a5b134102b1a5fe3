"""The account of how a data set was read. It travels with the counts, and goes into the report."""

from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.selection import Selection

REMARKS = ("unused", "conventions", "notes", "warnings", "corrections")


@dataclass
class Remedies:
    """What the fit test must know of the reading, to suggest only options that would work."""

    # The value of --bit-order that reverses the bits: None if none does, and empty if the counts
    # came from no file, so that only the option can be named.
    bit_order: str | None = None
    bits_turn_readout: bool = False  # whether that reverses the calibration too
    # The present value of --readout-qubits, and each qubit's place in it.
    readout_qubits: tuple[list[int], list[int]] | None = None
    efficiency: bool = False  # whether --efficiency can still be given
    lossy: bool = False  # whether the share of shots kept depends on the input


@dataclass(frozen=True)
class NamedArray:
    """A target that has a name for the report, and no file."""

    name: str
    array: Array

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.array, dtype)


@dataclass(frozen=True)
class NamedCircuit:
    """The same for a chain's target, as the text of an OpenQASM program."""

    name: str
    text: str


@dataclass(frozen=True)
class Purpose:
    """What an experiment was designed for."""

    options: dict[str, Any]  # of the analysis, for where the user gives none
    is_partial: bool  # whether its settings are not meant to determine the whole matrix
    is_for_neighbours: bool  # whether it covers only the marginals of neighbours on a line


@dataclass(kw_only=True)
class Account:
    """docs/file_formats.md explains these, as the report's entry `reading`."""

    format: str = ""
    sha256: str | None = None
    columns: dict[str, str] = field(default_factory=dict)  # those that were used, and as what
    unused: list[str] = field(default_factory=list)
    conventions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)  # with values that the design lacks
    selection: Selection | None = None
    remedies: Remedies = field(default_factory=Remedies)
    randomised: bool = False  # whether the format is one of random settings
    qubits: list[int] = field(default_factory=list)  # the file's number for each of the state's
    pools_inputs: bool = False  # whether a process is the mean over inputs of qubits left out
    marginals: int = 0  # how many were taken of the register, if this is one
    purpose: Purpose | None = None  # if it came with a manifest


def joined(*accounts: Account) -> Account:
    """The first, with the checksums, selections and remarks of all. Each remark is made once."""
    first = accounts[0]
    remarks: dict[str, Any] = {
        key: [*dict.fromkeys(text for account in accounts for text in getattr(account, key))]
        for key in REMARKS
    }
    sha256 = " + ".join(filter(None, (account.sha256 for account in accounts))) or None
    selections = [account.selection for account in accounts if account.selection]
    return Account(
        format=first.format,
        sha256=sha256,
        columns=first.columns,
        selection=reduce(add, selections) if selections else None,
        remedies=first.remedies,
        randomised=first.randomised,
        qubits=first.qubits,
        marginals=first.marginals,
        purpose=first.purpose,
        pools_inputs=any(account.pools_inputs for account in accounts),
        **remarks,
    )


class ReadCounts(Counts):
    """Counts that came from a reader, with its account of them."""

    def __init__(self, design: Design, table: ArrayLike, account: Account | None = None) -> None:
        super().__init__(design, table)
        self.account = account or Account()

    def with_warnings(self, warnings: list[str]) -> Self:
        """The same counts, with these warnings in place of the account's."""
        return type(self)(self.design, self.table, replace(self.account, warnings=warnings))


def disturbance_warning(qubit: int) -> str:
    return (
        f"the outcomes of qubit {qubit} depend on the settings of the other qubits, which no state "
        "explains, and the intervals do not allow for it; check --bit-order and the order of "
        "--bits, and look for drift or crosstalk"
    )


def account_of(counts: Counts) -> Account:
    """Counts that no reader made have nothing to report, and every remedy is open to them."""
    if isinstance(counts, ReadCounts):
        return counts.account
    return Account(remedies=Remedies(bit_order="", efficiency=True))
