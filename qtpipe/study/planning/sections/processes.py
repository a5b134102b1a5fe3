"""The section `processes`."""

from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
)

from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.process import process_design
from qtpipe.study.planning.sections.base import (
    DISTINCT,
    LIST,
    Runs,
    Section,
    ShotCounts,
    names_among,
    not_a_number,
    sweepable,
    whole,
)
from qtpipe.study.stages.gates import GATES, NOISES


def input_states(value: Any) -> str:
    process_design(pauli_design(1), str(not_a_number(value)))
    return str(value)


_Strength: Any = sweepable(Annotated[float, Field(ge=0, le=1)])


class Processes(Section):
    """The cells of the targets `processes` and `process_coverage`."""

    qubits: Annotated[list[Annotated[int, whole(1, 4)]], LIST, DISTINCT]
    shots: ShotCounts
    gates: Annotated[list[str], names_among(GATES, "gate"), DISTINCT]
    noises: Annotated[list[str], names_among(NOISES, "noise"), DISTINCT]
    strength: _Strength
    inputs: Annotated[str, BeforeValidator(input_states)]
    design: Annotated[str, BeforeValidator(lambda x: str(x).lower())]
    # None is for ours and the main sweep's plug-ins. ProcessPlan checks the names.
    estimators: Annotated[list[str], LIST, DISTINCT] | None = None
    runs: Runs
    coverage_runs: Runs
    coverage_runs_from_three_qubits: Runs
