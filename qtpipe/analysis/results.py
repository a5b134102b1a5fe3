"""The result of an analysis. The JSON, the terminal, the page, the files and the app show it.

A subject derives its own `Result`, and if it has estimators its own `MethodResult`. The methods
here are all that shared code asks of them, and each has a default.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field
from typing import ClassVar, NamedTuple, Self

import numpy as np

from qtpipe import __version__
from qtpipe.analysis.entries import FitTest, Observable, PostSelection, Quantity, Reading, Target
from qtpipe.analysis.records import Json, JsonRecord
from qtpipe.analysis.rounding import TableCell
from qtpipe.core.numerics.linalg import Array

REPORT_VERSION = 1


class Words(NamedTuple):
    """What shared sentences call a subject and its parts."""

    noun: str  # as in "no state explains these counts"
    title: str  # as in "State estimate"
    pictured: str = "estimate"  # as in "The matrix is ML's"; empty if it is no one method's
    leading: str = "Unbiased"  # what the legend of a series calls the leading numbers
    drawn: str = "settings"  # what is drawn, in a randomised experiment
    suspects: str = "the settings, the exposures,"  # to check, if a value is impossible
    caution: str = ""  # it stands below the opening of the page
    conventions: str = ""  # a section of the page, as HTML


class Leading(NamedTuple):
    """A number to quote. A conditional one holds only for the trials that were kept."""

    label: str
    quantity: Quantity
    is_conditional: bool = True
    is_doubtful: bool = False  # whether a warning speaks against it

    def full_label(self, is_selected: bool) -> str:
        return f"{self.label}, post-selected" if is_selected and self.is_conditional else self.label


class Listing(NamedTuple):
    """A table of the subject's own. Each row has a label, a cell and a remark."""

    title: str
    rows: list[tuple[str, TableCell, str]]


class Stored(NamedTuple):
    """The content of an HDF5 file, as `storage/hdf5.py` takes it."""

    kind: str
    arrays: dict[str, Array]
    parameters: dict[str, int]

    @classmethod
    def of_chain(cls, sites: Sequence[Array], qubits: Sequence[int], seed: int) -> Self:
        arrays = {f"site{q}": x for q, x in enumerate(sites)} | {"qubits": np.array(qubits)}
        return cls("chain", arrays, {"seed": seed})


class MethodResult(JsonRecord):
    """What one estimator found."""

    gap: float | None
    converged: bool
    iterations: int
    seconds: float
    log_likelihood: float | None = None
    losses: dict[str, float] | None = None  # against the target
    undetermined: list[str] | None = None

    def quantity(self, name: str) -> Quantity | None:
        """One of those in `Result.labels`, if it is defined for this estimate."""
        return None

    def main_names(self) -> tuple[str, ...]:
        """Of the few quantities that open a page, and are the columns of a series."""
        return ()

    def further_rows(self) -> dict[str, TableCell]:
        """For the table, below the quantities."""
        return {}

    def printed(self) -> list[str]:
        """Blocks of text for the terminal."""
        return []

    def arrays(self) -> dict[str, Array]:
        """What --out saves."""
        return {}


class Result(JsonRecord):
    """On one data set. docs/file_formats.md defines each field."""

    words: ClassVar[Words]
    labels: ClassVar[dict[str, str]] = {}  # of each estimate's quantities, in the order of a table
    swept: ClassVar[tuple[str, ...]] = ()  # the quantities that the figure of a series plots

    file: str | None = None
    format_version: int = REPORT_VERSION
    qtpipe: str = __version__
    design: str
    total_counts: float
    bootstrap: int = 0
    confidence: float
    seed: int
    estimates: Mapping[str, MethodResult] = field(default_factory=dict)
    declined: dict[str, str] = field(default_factory=dict)
    reading: Reading | None = None
    corrections: list[str] | None = None  # a report of release 1.2 has no such list
    calibration: str | None = None
    post_selection: PostSelection | None = None
    goodness_of_fit: FitTest | None = None
    target: Target | None = None
    observables: list[Observable] | None = None
    randomised: bool | None = None
    caveats: list[str] | None = None
    methods: str | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def main_method(self) -> str:
        return "ML" if "ML" in self.estimates else next(iter(self.estimates), "")

    def data_phrase(self) -> str:
        if "expectation values" in self.design:
            return self.design
        return f"{self.total_counts:,.2f}".removesuffix(".00") + f" counts in {self.design}"

    def quantities(self) -> dict[str, Quantity]:
        """The fields that are quantities. They belong to no one estimator."""
        return {name: x for name, x in vars(self).items() if isinstance(x, Quantity)}

    def leading(self) -> dict[str, Leading]:
        """The numbers to quote, by the names that an estimate has for them."""
        return {}

    def opening(self) -> dict[str, Quantity]:
        """The few numbers at the top of the page, by their labels."""
        is_selected = self.post_selection is not None
        return {x.full_label(is_selected): x.quantity for x in self.leading().values()}

    def fidelity_to_compare(self) -> Quantity | None:
        """With that of another data set, so it must have no bias."""
        return self.quantities().get("unbiased_fidelity")

    def further_columns(self) -> dict[str, Quantity]:
        """For the summary.csv of a series, beside `quantities`."""
        return {}

    def further_estimates(self) -> dict[str, Quantity]:
        """Unbiased ones beside `quantities`, by their names in a warning that one is impossible."""
        return {}

    def listings(self) -> list[Listing]:
        return []

    def stored(self) -> dict[str, Stored]:
        """The HDF5 files that --out saves, by their names without .h5."""
        return {}

    def verdict(self) -> str:
        """On the fit, in a word, for the table of a series."""
        test = self.goodness_of_fit
        return ("ok" if test.consistent else "MISFIT") if test else ""

    def label(self, name: str) -> str:
        """That of `labels`, with anything that this data set adds."""
        return self.labels[name]

    def cut_text(self) -> str:
        """Between which subsystems any entanglement is measured, such as 0,1|2,3."""
        return ""

    def findings(self) -> list[str]:
        """The first sentences of the methods paragraph."""
        return []

    def assumptions(self) -> list[str]:
        """Sentences on the model."""
        return []

    @classmethod
    def definitions(cls, results: Sequence[Self]) -> list[str]:
        """Sentences on what the quantities of these data sets mean."""
        return []

    def remarks(self) -> list[str]:
        """The subject's own paragraphs below the table."""
        return [" ".join(self.assumptions()), *self.caveat_sentences()]

    def caveat_sentences(self) -> list[str]:
        return [as_sentence(text) for text in self.caveats or []]


class SeriesEntry(NamedTuple):
    """A data set of a series has a `result`, or else an `error`."""

    labels: dict[str, str]
    result: Result | None = None
    error: str | None = None
    file: str | None = None

    @property
    def name(self) -> str:
        return ", ".join(f"{column} = {text}" for column, text in self.labels.items())

    def to_json(self) -> Json:
        if self.result:
            return {"labels": self.labels} | self.result.to_json()
        place = {"file": self.file} if self.file else {}
        return {"labels": self.labels, **place, "error": self.error}


class SeriesResult(NamedTuple):
    datasets: list[SeriesEntry]

    @property
    def results(self) -> list[Result]:
        return [entry.result for entry in self.datasets if entry.result]

    def to_json(self) -> Json:
        return {"datasets": [entry.to_json() for entry in self.datasets]}


def marginal_label(labels: Iterable[dict[str, str]]) -> str:
    """Marginals may have two labels that say the same. The file's own numbers are then shown."""
    return "qubits" if all({"qubits", "bits"} <= x.keys() for x in labels) else "bits"


def as_sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
