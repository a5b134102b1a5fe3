"""The options of a repeated gate, and its place among the subjects."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qtpipe.analysis.gates.duration import DURATION
from qtpipe.analysis.request import TARGET, Request
from qtpipe.analysis.subject import PROCESS, Subject
from qtpipe.core.basics.options import declared
from qtpipe.core.channels.named import is_gate_name

if TYPE_CHECKING:
    from qtpipe.analysis.plan import AnalysisPlan
    from qtpipe.analysis.results import Result
    from qtpipe.data.dataset import Data
    from qtpipe.data.repeated import RepeatedCounts


class GateRequest(Request):
    target: Any = declared(TARGET)
    duration: float | None = declared(DURATION)


class GateSubject(Subject):
    name, phrase = "repeated_gate", "a repeated gate"
    command = PROCESS
    example = "examples/cz_repeats.csv --repeats repeats --target cz"
    request = GateRequest
    figures = "qtpipe.subjects.repeated_gate.figures"

    def claims(self, data: "Data", options: Mapping[str, Any]) -> bool:
        from qtpipe.data.repeated import RepeatedCounts

        return isinstance(data, RepeatedCounts)

    def plan(self, data: "RepeatedCounts", request: GateRequest) -> "AnalysisPlan":
        from qtpipe.subjects.repeated_gate.plan import GatePlan
        from qtpipe.subjects.repeated_gate.targets import open_target

        target = open_target(request.target, data.design.qubits)
        return GatePlan(data, request, target, request.duration)

    def result_type(self) -> "type[Result]":
        from qtpipe.subjects.repeated_gate.results import GateResult

        return GateResult

    def is_target_name(self, text: str) -> bool:
        return is_gate_name(text)
