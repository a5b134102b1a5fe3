"""What reading gives, and analysis takes: a data set, with counts, rows of shots or a mode."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.counts import Counts
from qtpipe.core.shots import Shots
from qtpipe.data.account import Account, ReadCounts, account_of

if TYPE_CHECKING:  # which loads SciPy
    from qtpipe.core.modes.measurements import ModeMeasurement


@dataclass(frozen=True, repr=False)
class ReadShots:
    """Rows of shots, with the account of their reading.

    `marginal` counts some qubits, behind their readout error. It takes their places among the
    chosen qubits, from 0.
    """

    rows: Shots
    marginal: Callable[[list[int]], ReadCounts]
    account: Account
    place: str  # of the first row in the file

    def __repr__(self) -> str:
        return f"<{self.rows.amounts.sum():,.0f} shots of {len(self.rows.bits)} qubits>"

    @property
    def why_no_state(self) -> str:
        if len(self.rows.bits) <= MAX_QUBITS:
            return "keep_shots leaves rows of shots, which serve only a --chain or an --observable"
        return (
            f"{self.place}: the register has {len(self.rows.bits)} qubits; the limit is "
            f"{MAX_QUBITS} for a state or a target. Fit a --chain, choose some with --bits, fit "
            "all pairs with --marginals 2, or ask only for an --observable such as 'Z0 Z1'"
        )


class OtherReading(NamedTuple):
    """The same file of a mode, under another convention."""

    option: str  # as it is typed
    read: Callable[[], "ModeMeasurement"]
    is_likely: bool  # whether the file's names and numbers suit it as well as they do ours


@dataclass(frozen=True, repr=False)
class ReadMode:
    """Homodyne, heterodyne or parity data, with the account of their reading."""

    measured: "ModeMeasurement"
    account: Account
    others: list[OtherReading] = field(default_factory=list)
    doubt: str | None = None  # a warning from reading that speaks against every number

    def __repr__(self) -> str:
        return f"<{self.measured.size:,.0f} {self.measured.describe()}>"


Data = Counts | ReadShots | ReadMode


@dataclass(frozen=True)
class DataSet:
    """One data set of a series: its `labels`, and its `counts` or else the `error` in them.

    A register that is too wide for a table of counts has its rows of `shots` instead, and a
    bosonic mode has `mode`.
    """

    labels: dict[str, str]
    counts: ReadCounts | None = None
    error: str | None = None
    file: str | None = None
    # The columns that have one value throughout the data set, for naming its target.
    _constants: dict[str, str] = field(default_factory=dict, repr=False)
    shots: ReadShots | None = None
    mode: ReadMode | None = None

    @property
    def _data(self) -> ReadCounts | ReadShots | ReadMode | None:
        return self.shots or self.counts or self.mode

    @property
    def _account(self) -> Account | None:
        return self._data.account if self._data else None

    def _with_warnings(self, warnings: list[str]) -> "DataSet":
        if self.shots:
            account = replace(self.shots.account, warnings=warnings)
            return replace(self, shots=replace(self.shots, account=account))
        return replace(self, counts=self.counts and self.counts.with_warnings(warnings))


def account_in(data: Data) -> Account:
    return account_of(data) if isinstance(data, Counts) else data.account
