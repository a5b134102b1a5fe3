"""The options of a wide register, and its place among the subjects."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qtpipe.analysis.request import OBSERVABLES, Request
from qtpipe.analysis.subject import Subject
from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.basics.options import declared
from qtpipe.errors import InputError

if TYPE_CHECKING:
    from qtpipe.analysis.plan import AnalysisPlan
    from qtpipe.analysis.results import Result
    from qtpipe.data.dataset import Data, ReadShots


class WideRequest(Request):
    observables: list[Any] | None = declared(OBSERVABLES)


class WideSubject(Subject):
    name, phrase = "wide", "the observables of a wide register"
    example = "examples/pairs.npz --observable Z0Z1"
    request = WideRequest

    def claims(self, data: "Data", options: Mapping[str, Any]) -> bool:
        from qtpipe.data.dataset import ReadShots

        return isinstance(data, ReadShots)

    def plan(self, data: "ReadShots", request: WideRequest) -> "AnalysisPlan":
        from qtpipe.subjects.wide.plan import WidePlan
        from qtpipe.subjects.wide.targets import open_observables

        if not request.observables:
            raise InputError(data.why_no_state)
        return WidePlan(data, request, open_observables(request.observables, data.account.qubits))

    def result_type(self) -> "type[Result]":
        from qtpipe.subjects.wide.plan import WideResult

        return WideResult

    def refusal(self, option: str, data: "ReadShots") -> str | None:
        return {
            "target": f"the register has {len(data.account.qubits)} qubits; the limit is "
            f"{MAX_QUBITS} for a target. Leave out --target, choose some qubits with --bits, or "
            "fit a --chain",
            "dims": "dims is for the entanglement of a state, and this register is too wide",
        }.get(option)
