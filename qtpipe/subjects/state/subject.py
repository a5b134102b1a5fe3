"""The options of a state, and its place among the subjects."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from qtpipe.analysis.request import OBSERVABLES, FitRequest
from qtpipe.analysis.subject import Subject
from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.basics.options import Option, as_comma_list, declared
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.core.states.named import STATE_NAMES, is_state_name
from qtpipe.errors import InputError, located, quoted, whole_number

if TYPE_CHECKING:
    from qtpipe.analysis.plan import AnalysisPlan
    from qtpipe.analysis.results import Result
    from qtpipe.core.counts import Counts
    from qtpipe.data.dataset import Data
    from qtpipe.estimation import Fit


def _dims(value: Any) -> list[int]:
    texts = as_comma_list(value.tolist() if hasattr(value, "tolist") else value)
    if not all(x.replace(".", "", 1).isdecimal() for x in texts):
        raise InputError(f"dims: expected levels with commas, such as 3,3, not {quoted(value)}")
    with located("dims"):
        return [whole_number(float(x), "it", 2, 2**MAX_QUBITS) for x in texts]


_DIMS = Option(
    _dims,
    "report",
    "list",
    help="the levels of each subsystem, for entanglement (default: the design's qubits)",
    metavar="3,3",
    neutral=[],
    label="Levels of the subsystems",
    example="3,3",
)


class StateRequest(FitRequest):
    observables: list[Any] | None = declared(OBSERVABLES)
    dims: list[int] | None = declared(_DIMS)
    threshold: float | None = declared(FIT_OPTIONS["threshold"])
    beta: float | None = declared(FIT_OPTIONS["beta"])
    loss: str = declared(FIT_OPTIONS["loss"])
    backend: str = declared(FIT_OPTIONS["backend"])


class StateSubject(Subject):
    name, phrase = "state", "a state"
    example = "examples/bell_readout.json --target bell --readout 0.02,0.05 --bootstrap 10"
    request = StateRequest
    helps: ClassVar = {
        "methods": f"{', '.join(ESTIMATORS)}, all or none; several with commas",
        "target": f"a file with a ket or a density matrix, or {STATE_NAMES}",
        "randomised": "the local settings were drawn uniformly at random",
    }
    figures = "qtpipe.subjects.state.figures"

    def claims(self, data: "Data", options: Mapping[str, Any]) -> bool:
        from qtpipe.core.counts import Counts
        from qtpipe.core.designs.spaces import STATES

        return isinstance(data, Counts) and data.design.space is STATES

    def plan(self, data: "Counts", request: StateRequest) -> "AnalysisPlan":
        from qtpipe.subjects.state.plan import StatePlan
        from qtpipe.subjects.state.targets import open_observables, open_target

        target = open_target(request.target, data.design.dimension)
        observables = open_observables(request.observables, data)
        return StatePlan(data, request, target, observables, tuple(request.dims or ()))

    def result_type(self) -> "type[Result]":
        from qtpipe.subjects.state.results import StateResult

        return StateResult

    def is_target_name(self, text: str) -> bool:
        return is_state_name(text)

    def from_fit(self, fit: "Fit") -> "Result | None":
        from qtpipe.subjects.state.results import result_of_fit

        return result_of_fit(fit) if fit.choi is None else None
