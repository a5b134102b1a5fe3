"""What reading gives: a data set, with its counts or its rows of shots, and their marginals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from qtpipe.core.basics.limits import MAX_DATA_SETS, MAX_MARGINAL_ENTRIES, MAX_QUBITS
from qtpipe.core.counts import Counts
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.process import PhotonProcessDesign
from qtpipe.core.shots import Shots
from qtpipe.data.account import Account, ReadCounts, Remedies
from qtpipe.data.readers.assemble.readout import Misreading
from qtpipe.data.readers.assemble.register import Register
from qtpipe.errors import InputError, located

_LEAKAGE_ELSEWHERE = (
    "a shot in which any qubit leaked is dropped from every marginal, so its share kept and its "
    "unconditional fidelity include the other qubits' leakage; --bits judges some qubits alone"
)


@dataclass(frozen=True, repr=False)
class ReadShots:
    """Rows of shots, with the calibration and the account of their reading.

    Qubits are given by their place among the chosen ones, from 0.
    """

    rows: Shots
    register: Register
    misread: Misreading | None
    account: Account
    place: str  # of the first row in the file

    def __repr__(self) -> str:
        return f"<{self.rows.amounts.sum():,.0f} shots of {len(self.rows.bits)} qubits>"

    @property
    def why_no_state(self) -> str:
        return (
            f"{self.place}: the register has {len(self.rows.bits)} qubits; the limit is "
            f"{MAX_QUBITS} for a state or a target. Choose some with --bits, fit all pairs with "
            "--marginals 2, or ask only for an --observable such as 'Z0 Z1'"
        )

    def marginal(self, qubits: list[int]) -> ReadCounts:
        return _part(self.rows, qubits, self.register, self.misread, self.account)


@dataclass(frozen=True)
class DataSet:
    """One data set of a series: its `labels`, and its `counts` or else the `error` in them.

    A register that is too wide for a table of counts has its rows of `shots` instead.
    """

    labels: dict[str, str]
    counts: ReadCounts | None = None
    error: str | None = None
    file: str | None = None
    # The columns that have one value throughout the data set, for naming its target.
    _constants: dict[str, str] = field(default_factory=dict, repr=False)
    shots: ReadShots | None = None

    @property
    def _account(self) -> Account | None:
        data = self.counts or self.shots
        return data.account if data else None

    def _with_warnings(self, warnings: list[str]) -> "DataSet":
        if self.shots:
            account = replace(self.shots.account, warnings=warnings)
            return replace(self, shots=replace(self.shots, account=account))
        return replace(self, counts=self.counts and self.counts.with_warnings(warnings))


def marginals(
    source: Shots | Counts,
    size: int,
    registers: int,
    register: Register | None,
    misread: Misreading | None,
    account: Account,
) -> Iterator[tuple[dict[str, str], ReadCounts]]:
    """Each with its labels. The file has so many `registers` to split."""
    if register is None:
        raise InputError("--marginals needs outcomes with a bit for each qubit; there are none")
    bits, numbers = register.chosen, account.qubits
    if size > len(bits):
        raise InputError(f"--marginals {size} is more than the {len(bits)} qubits")
    most = max(min(MAX_DATA_SETS, MAX_MARGINAL_ENTRIES // 4**size), 1)
    if (number := registers * math.comb(len(bits), size)) > most:
        raise InputError(
            f"--marginals {size} of {len(bits)} qubits makes {number:,} data sets, and the "
            f"limit for that size is {most:,}; --bits chooses fewer qubits"
        )
    has_leaked = size < len(bits) and account.selection and "leakage" in account.selection.causes
    warnings = account.warnings + ([_LEAKAGE_ELSEWHERE] if has_leaked else [])
    account = replace(account, marginals=number, warnings=warnings)
    names = ({"qubits": numbers} if numbers != bits else {}) | {"bits": bits}
    for qubits in combinations(range(len(bits)), size):
        labels = {name: ",".join(str(x[q]) for q in qubits) for name, x in names.items()}
        yield labels, _part(source, list(qubits), register, misread, account)


def _part(
    source: Shots | Counts,
    qubits: list[int],
    register: Register,
    misread: Misreading | None,
    account: Account,
) -> ReadCounts:
    counts = source.marginal(qubits) if isinstance(source, Shots) else _summed(source, qubits)
    # The fit test's remedies are options for the whole file, which one part cannot judge.
    account = replace(account, remedies=Remedies(), qubits=[account.qubits[q] for q in qubits])
    return behind_readout(counts, [register.chosen[q] for q in qubits], misread, account)


def behind_readout(
    counts: Counts, bits: list[int], misread: Misreading | None, account: Account
) -> ReadCounts:
    design = counts.design
    with located("readout"):
        if misread and bits and isinstance(design, PhotonProcessDesign):
            design = design.behind_readout_of(misread(pauli_design(len(bits)), bits))
        elif misread:
            design = misread(design, bits)
    return ReadCounts(design, counts.table, account)


def _summed(counts: Counts, qubits: list[int]) -> Counts:
    design = counts.design
    found = counts.table.shape == (design.settings, design.dimension) and design.on_qubits(qubits)
    if not found:
        raise InputError(f"--marginals needs one table of outcomes or of local bases, not {counts}")
    if design.calibration and design.calibration.redraw:
        raise InputError("for marginals, give the calibration as readout, and not in the design")
    part, places = found
    others = tuple(1 + q for q in range(design.qubits or 0) if q not in qubits)
    by_setting = counts.table.reshape(design.settings, *[2] * (design.qubits or 0)).sum(axis=others)
    table = np.zeros((part.settings, part.outcomes), by_setting.dtype)
    np.add.at(table, places, by_setting.reshape(design.settings, -1))
    return Counts(part.calibrated(design.calibration), table)
