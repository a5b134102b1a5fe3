"""What reading gives, and analysis takes: a data set, with its counts or its rows of shots."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.counts import Counts
from qtpipe.core.shots import Shots
from qtpipe.data.account import Account, ReadCounts, account_of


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


Data = Counts | ReadShots


def account_in(data: Data) -> Account:
    return data.account if isinstance(data, ReadShots) else account_of(data)
