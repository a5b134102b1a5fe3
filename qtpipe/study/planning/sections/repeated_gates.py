"""The section `repeated_gates`."""

from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
)

from qtpipe.core.basics import limits
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.process import ProcessDesign, process_design
from qtpipe.core.gates.experiment import factors_of
from qtpipe.errors import InputError, choose, whole_number
from qtpipe.study.planning.sections.base import (
    DISTINCT,
    LIST,
    Runs,
    Section,
    ShotCounts,
    as_list,
    as_number,
    names_among,
    whole,
)
from qtpipe.study.planning.sections.processes import input_states
from qtpipe.study.stages.gate_specs import GATE_KINDS


def _schedule(value: Any) -> tuple[int, ...] | str:
    if value == "long":
        return "long"
    if not isinstance(value, list | tuple):
        raise InputError("a schedule is a list of repeats, such as [0, 1, 3, 9], or long")
    repeats = {whole_number(as_number(x), "repeats", 0, limits.MAX_REPEATS) for x in value}
    if len(repeats) < 2:
        raise InputError("a schedule needs at least two different numbers of repeats")
    return tuple(sorted(repeats))


def _spanning_inputs(value: Any) -> str:
    design = process_design(pauli_design(1), input_states(value))
    assert isinstance(design, ProcessDesign)
    factors_of(design)
    return str(value)


def _strengths(most: float) -> Any:
    """A list that may be empty."""
    listed = BeforeValidator(lambda value: [] if value in (None, []) else as_list(value))
    return Annotated[list[Annotated[float, Field(gt=0, le=most)]], listed, DISTINCT]


_Schedule = Annotated[tuple[int, ...] | str, BeforeValidator(_schedule)]
_Infidelity = Annotated[float, Field(gt=0, le=0.2)]
_ApparatusError = Annotated[float, Field(ge=0, le=0.2)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Strengths: Any = _strengths(0.5)
_Leakages: Any = _strengths(2**-limits.MAX_REPEATED_QUBITS)


class GateFaults(Section):
    """The one setting at which faults are simulated, and the strengths of each."""

    gate: Annotated[str, BeforeValidator(lambda name: choose(name, GATE_KINDS, "gate"))]
    infidelity: _Infidelity
    apparatus_error: _ApparatusError
    schedule: _Schedule
    seepage: _Share
    leakage: _Leakages
    crosstalk: _Strengths
    readout_drift: _Strengths
    angle_drift: _Strengths
    detuning: _Strengths


class RepeatedGates(Section):
    """The cells of the target `gate_coverage`."""

    qubits: Annotated[list[Annotated[int, whole(1, limits.MAX_REPEATED_QUBITS)]], LIST, DISTINCT]
    gates: Annotated[list[str], names_among(GATE_KINDS, "gate"), DISTINCT]
    infidelities: Annotated[list[_Infidelity], LIST, DISTINCT]
    coherent_share: _Share
    apparatus_errors: Annotated[list[_ApparatusError], LIST, DISTINCT]
    schedules: Annotated[list[_Schedule], LIST, DISTINCT]
    shots: ShotCounts
    inputs: Annotated[str, BeforeValidator(_spanning_inputs)]
    data_sets: Annotated[list[Runs], LIST]
    faults: GateFaults | None
