"""The list of subjects. An entry here is all that the command, the config and the app need."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qtpipe.analysis.subject import Subject
from qtpipe.subjects.chain.subject import ChainSubject
from qtpipe.subjects.channel.subject import ChannelSubject
from qtpipe.subjects.mode.subject import ModeSubject
from qtpipe.subjects.repeated_gate.subject import GateSubject
from qtpipe.subjects.state.subject import StateSubject
from qtpipe.subjects.wide.subject import WideSubject

if TYPE_CHECKING:
    from qtpipe.analysis.results import Result
    from qtpipe.data.dataset import Data

# The first that claims a data set has it.
SUBJECTS: tuple[Subject, ...] = (
    ChainSubject(),
    StateSubject(),
    GateSubject(),
    ChannelSubject(),
    WideSubject(),
    ModeSubject(),
)


def subject_for(data: "Data", options: Mapping[str, Any]) -> Subject:
    return next(subject for subject in SUBJECTS if subject.claims(data, options))


def subject_of(result: "Result") -> Subject:
    return next(subject for subject in SUBJECTS if type(result) is subject.result_type())
