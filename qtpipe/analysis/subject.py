"""The protocol between shared code and a subject, which is a kind of thing to estimate.

    data, options -> Subject.plan -> AnalysisPlan.run -> Result

docs/extending.md shows how to add one.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from qtpipe.analysis.request import Request

if TYPE_CHECKING:  # `qtpipe --help` loads every subject, and needs none of these
    from qtpipe.analysis.plan import AnalysisPlan
    from qtpipe.analysis.results import Result
    from qtpipe.data.dataset import Data
    from qtpipe.estimation import Fit


class Command(NamedTuple):
    """A subcommand of `qtpipe`, with the options that it turns on."""

    name: str
    summary: str
    sets: Sequence[str] = ()


ESTIMATE = Command("estimate", "estimate the state behind a file of counts")
PROCESS = Command(
    "process", "estimate the channel behind a file of counts for known inputs", ["process"]
)


class Subject(ABC):
    """A subject's `subject.py` should import its other modules only inside these methods."""

    name: ClassVar[str]
    phrase: ClassVar[str]  # as in "--dims has no effect on a process"
    command: ClassVar[Command] = ESTIMATE
    example: ClassVar[str]  # arguments of that command, on which the contract test runs it
    request: ClassVar[type[Request]] = Request
    helps: ClassVar[Mapping[str, str]] = {}  # its own help for options that it shares
    # If it has a reader of its own: the keys of a layout that it shares with the others.
    shared_keys: ClassVar[Collection[str] | None] = None
    # The module that has its `FIGURES`. It is loaded by name, so that a study does not repeat an
    # analysis because a figure's code has changed.
    figures: ClassVar[str | None] = None

    @abstractmethod
    def claims(self, data: "Data", options: Mapping[str, Any]) -> bool:
        """Whether these data, with these options, are of this subject."""

    @abstractmethod
    def plan(self, data: Any, request: Any) -> "AnalysisPlan":
        """Check the request against the data, and open any file that it names."""

    @abstractmethod
    def result_type(self) -> "type[Result]": ...

    def refusal(self, option: str, data: Any) -> str | None:
        """The error for an option that it does not take. With None, the user is only warned."""
        return None

    def is_target_name(self, text: str) -> bool:
        """Whether `text` names a target, and so is no file."""
        return False

    def from_fit(self, fit: "Fit") -> "Result | None":
        """Enough of a result to draw what `estimate` returned, if that is of this subject."""
        return None
