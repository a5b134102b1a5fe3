"""The options of a channel, and its place among the subjects."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from qtpipe.analysis.gates.duration import DURATION
from qtpipe.analysis.request import FitRequest
from qtpipe.analysis.subject import PROCESS, Subject
from qtpipe.core.basics.options import declared
from qtpipe.core.channels.named import GATE_NAMES, is_gate_name
from qtpipe.core.estimators.catalog import PROCESS_METHODS

if TYPE_CHECKING:
    from qtpipe.analysis.plan import AnalysisPlan
    from qtpipe.analysis.results import Result
    from qtpipe.core.counts import Counts
    from qtpipe.data.dataset import Data
    from qtpipe.estimation import Fit

_REFUSALS = {
    "observables": "observables are for states; a process has its transfer matrix",
    "dims": "dims is for the entanglement of states, and not for a process",
    "threshold": "a threshold applies to TLS and TGLS, which fit states only",
    "beta": "beta applies to hedgedML, which fits states only",
    "backend": "the cvxpy back end fits states only",
}


class ChannelRequest(FitRequest):
    duration: float | None = declared(DURATION)


class ChannelSubject(Subject):
    name, phrase = "channel", "a process"
    command = PROCESS
    example = "examples/cnot.csv --target cnot --bootstrap 10"
    request = ChannelRequest
    helps: ClassVar = {
        "methods": f"{', '.join(PROCESS_METHODS)}, all or none; several with commas",
        "target": f"a file with a unitary or a Choi matrix, or {GATE_NAMES}",
        "randomised": "each pair of input and Pauli setting was drawn uniformly at random",
    }
    figures = "qtpipe.subjects.channel.figures"

    def claims(self, data: "Data", options: Mapping[str, Any]) -> bool:
        from qtpipe.core.counts import Counts
        from qtpipe.core.designs.spaces import CHOI_STATES

        return isinstance(data, Counts) and data.design.space is CHOI_STATES

    def plan(self, data: "Counts", request: ChannelRequest) -> "AnalysisPlan":
        from qtpipe.subjects.channel.plan import ChannelPlan
        from qtpipe.subjects.channel.targets import open_target

        return ChannelPlan(
            data, request, open_target(request.target, data.design), request.duration
        )

    def result_type(self) -> "type[Result]":
        from qtpipe.subjects.channel.results import ChannelResult

        return ChannelResult

    def refusal(self, option: str, data: "Counts") -> str | None:
        return _REFUSALS.get(option)

    def is_target_name(self, text: str) -> bool:
        return is_gate_name(text)

    def from_fit(self, fit: "Fit") -> "Result | None":
        from qtpipe.subjects.channel.results import result_of_fit

        return None if fit.choi is None else result_of_fit(fit)
