"""The records that any subject's result may hold. docs/file_formats.md defines each field."""

from typing import Self

from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.rounding import TableCell, cell, fixed, rounded
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.account import Account
from qtpipe.errors import p_text

UNDETERMINED = "not determined"
FROM_THE_MODEL = "from the model"  # as the `method` of an observable


class Quantity(JsonRecord):
    value: float
    stderr: float | None = None
    interval: list[float] | None = None
    method: str | None = None  # of an unbiased estimate
    impossible_by: float | None = None  # standard errors
    debiased: float | None = None
    undetermined: bool | None = None

    @property
    def width(self) -> float:
        return self.interval[1] - self.interval[0] if self.interval else float("inf")

    def in_table(self) -> TableCell:
        if self.undetermined:
            return fixed(self.value), UNDETERMINED
        return cell(self.value, self.interval)

    def to_quote(self) -> TableCell:
        """The best value, to the digits of its error."""
        best = self.value if self.debiased is None else self.debiased
        return ("", UNDETERMINED) if self.undetermined else rounded(best, self.interval)


class Observable(Quantity):
    name: str
    unbiased: bool  # or else the settings do not measure it, and the interval is a range

    @property
    def remark(self) -> str:
        if self.method == FROM_THE_MODEL:
            return FROM_THE_MODEL
        if self.unbiased:
            return "unbiased estimate"
        return "not measured: one value, and the range that fits"


class Target(JsonRecord):
    name: str
    note: str | None = None


class Reading(JsonRecord):
    format: str
    sha256: str | None
    columns: dict[str, str]
    unused: list[str]
    conventions: list[str]
    notes: list[str]

    @classmethod
    def of(cls, account: Account) -> Self:
        # With a manifest, the columns are none of the user's.
        return cls.from_json(vars(account) | ({"columns": {}} if account.purpose else {}))


class PostSelection(JsonRecord):
    causes: list[str]
    kept: float | None = None
    trials: float | None = None
    share: float | None = None


class WorstRow(JsonRecord):
    name: str
    observed: float
    expected: float
    residual: float


class Residuals(JsonRecord):
    rows: Array
    values: Array


class Explanation(JsonRecord):
    cause: str
    deviance: float
    mends: bool


class FitTest(JsonRecord):
    deviance: float
    expected: float
    p_value: float
    consistent: bool
    worst_settings: list[str]
    # A report of release 1.0 has none of the rest.
    misfit: float | None = None
    inflation: float | None = None
    worst_rows: list[WorstRow] | None = None
    residuals: Residuals | None = None
    calibrated: bool = True  # whether the simulated counts were fitted again
    explanations: list[Explanation] | None = None
    with_calibration: bool | None = None

    def statistic_text(self) -> str:
        return f"deviance {self.deviance:.1f}, expected {self.expected:.1f}"

    def method_sentence(self) -> str:
        return (
            f"The deviance of ML is {self.deviance:.1f}, against {self.expected:.1f} for "
            f"simulated counts that were {'' if self.calibrated else 'not '}fitted again "
            f"(p {p_text(self.p_value)})."
        )
