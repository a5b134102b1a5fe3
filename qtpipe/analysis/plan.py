"""The plan of one analysis. It is made first, and the forecast and the work both read it."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, Self

from qtpipe.analysis.comparison import Changes, reported_changes
from qtpipe.analysis.entries import Reading
from qtpipe.analysis.paragraph import methods_paragraph
from qtpipe.analysis.plausibility import impossible_values
from qtpipe.analysis.request import Request
from qtpipe.analysis.results import Result
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.forecast import Notice, notice
from qtpipe.data.account import ReadCounts
from qtpipe.data.dataset import Data, account_in

if TYPE_CHECKING:
    from qtpipe.analysis.error_bars.statistics import Intervals, Statistics
    from qtpipe.estimation import Fit

NOT_WHOLE = (
    "the counts are not whole numbers; error bars and goodness of fit treat them as if they were, "
    "which misjudges the noise of averaged or rescaled counts"
)


class Guest(Protocol):
    """A user's estimator, whose estimate is to stand beside ours. It may raise `Declined`."""

    name: str

    def fit(self, counts: Counts) -> "Fit": ...

    def intervals(self, counts: Counts, statistics: "Statistics", confidence: float) -> "Intervals":
        """Its own, for as many of the statistics as it has any."""


class AnalysisPlan(ABC):
    """`design` describes the data. Plans with the same `design` are taken to cost the same.

    `warnings` begins with those of reading, and both planning and the work may add to it.
    """

    def __init__(self, data: Data, request: Request, design: str) -> None:
        self.data, self.request, self.design = data, request, design
        self.account = account_in(data)
        self.warnings = list(self.account.warnings)

    def heading(self, total_counts: float) -> dict[str, Any]:
        """The fields with which every result begins."""
        was_read = isinstance(self.data, ReadCounts) or not isinstance(self.data, Counts)
        return {
            "design": self.design,
            "total_counts": total_counts,
            "confidence": self.request.confidence,
            "seed": self.request.seed,
            "reading": Reading.of(self.account) if was_read else None,
        }

    @abstractmethod
    def work(self, progress: Progress) -> Result:
        """The result, without its warnings and its methods paragraph."""

    def invite(self, guests: Sequence[Guest]) -> None:
        for guest in guests:
            self.warnings.append(
                f"the plug-in {guest.name} was not run, since this analysis fits no single matrix "
                "to a table of counts"
            )

    def seconds(self) -> float:
        """About how long the work takes on one core."""
        return 0.0

    def quicker(self) -> dict[str, float]:
        """The seconds with each option that might help. They are infinite if it cannot be used."""
        return {}

    def how_intervals_are_made(self) -> str:
        """Sentences for the methods paragraph, on the intervals of the estimates."""
        return ""

    def changes(self, other: Self, results: Sequence[Result]) -> Changes:
        """From this data set to the `other`. `results` are theirs."""
        return reported_changes(results)

    @classmethod  # noqa: B027 (a subject need not have any)
    def share_work(cls, plans: Sequence[Self]) -> None:
        """Do at once whatever is quicker for the data sets of a series together."""

    def run(self, progress: Progress) -> Result:
        result = self.work(progress)
        return replace(
            result,
            methods=methods_paragraph(result, self.how_intervals_are_made()),
            warnings=list(dict.fromkeys([*impossible_values(result), *self.warnings])),
        )


def notice_for(plans: Sequence[AnalysisPlan]) -> Notice:
    """If these plans take long, it says so, with the options that would shorten them."""
    numbers, examples = Counter(x.design for x in plans), {x.design: x for x in reversed(plans)}
    costs = [(numbers[design], x.seconds(), x.quicker()) for design, x in examples.items()]
    options = dict.fromkeys(option for *_, quicker in costs for option in quicker)
    totals = {x: sum(n * quicker.get(x, own) for n, own, quicker in costs) for x in options}
    return notice(sum(n * own for n, own, _ in costs), totals)
