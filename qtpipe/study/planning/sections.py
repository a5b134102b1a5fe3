"""The parts of the config's schema, each of which can be checked on its own."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictInt,
    create_model,
    field_validator,
    model_validator,
)

from qtpipe.core.basics import limits
from qtpipe.core.basics.options import Form, Option
from qtpipe.core.designs.families import family_of
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.process import ProcessDesign, process_design
from qtpipe.core.estimators.catalog import ESTIMATORS, find_estimator
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.core.gates.experiment import factors_of
from qtpipe.core.states.losses import LOSSES
from qtpipe.core.states.noise import CHANNELS
from qtpipe.data.readers.assemble.calibration import from_flips
from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS
from qtpipe.data.readers.layout.text import make_layout
from qtpipe.errors import InputError, choose, nearest, whole_number
from qtpipe.options import OPTIONS
from qtpipe.study.stages.gate_specs import GATE_KINDS
from qtpipe.study.stages.gates import GATES, NOISES
from qtpipe.study.stages.state_families import STATE_KINDS


def _as_number(value: Any) -> Any:
    # YAML reads 1e6 as text, and --config passes nested numbers as text.
    if isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d*)?([eE]\+?\d+)?", value):
        value = int(value) if value.isdigit() else float(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def whole(low: int, high: int | None = None) -> BeforeValidator:
    return BeforeValidator(lambda value: whole_number(_as_number(value), "this", low, high))


def as_list(value: Any) -> Any:
    if value is None or value == []:
        raise InputError("list at least one value")
    return value if isinstance(value, list | tuple) else [value]


def _design(value: Any) -> str:
    name = str(value).lower()
    family_of(name)
    return name


def _channel(name: Any) -> str:
    return choose(str(name).replace("iz", "is"), CHANNELS, "noise")


def _flips(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    from_flips(text)
    return text


def check_name(name: object, pattern: str, allowed: str) -> None:
    if not re.fullmatch(pattern, str(name), flags=re.A):
        raise InputError(f"the name {name!r} may hold only {allowed}")


# A plug-in cannot have these names, which the files of losses and the figures already use.
_RESERVED = (
    *("Fisher", "gap", "converged", "settings", "rank", "runs", "reason"),
    *("scaling", "paired", "states"),
)
LIST = BeforeValidator(as_list)
DISTINCT = AfterValidator(lambda values: list(dict.fromkeys(values)))
Runs = Annotated[int, whole(1, 10**6)]
Method = Annotated[str, BeforeValidator(lambda name: find_estimator(name).name)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            raise InputError(f"expected a mapping with the keys {', '.join(cls.model_fields)}")
        for key in values.keys() - cls.model_fields.keys():
            close = nearest(str(key), cls.model_fields)
            remedy = f"did you mean {close!r}?" if close else f"use {', '.join(cls.model_fields)}"
            raise InputError(f"unknown key {key!r}; {remedy}")
        return values


def _not_a_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise InputError("put this in quotes, or YAML reads it as a number")
    return value


_Whole = Annotated[StrictInt, BeforeValidator(_as_number)]
_Item = Annotated[str | _Whole, Field(union_mode="left_to_right")]  # so that "007" stays text
_TYPES: dict[Form, Any] = {
    "text": Annotated[str, BeforeValidator(_not_a_number)],
    "whole": _Whole,
    "real": float,
    "flag": bool,
    "list": _Item | list[_Item] | dict[int, int],  # the last is I=0,J=1 as a mapping
    "repeated": Annotated[list[str], LIST, DISTINCT],
}


def _with_keys(base: type[Section], options: Mapping[str, Option]) -> Any:
    """`base`, with a key for each option."""
    keys: dict[str, Any] = {}
    for name, option in options.items():
        kind = _TYPES.get(option.form, Any)
        if name not in LAYOUT_OPTIONS:  # which are checked together, as a layout
            kind = Annotated[kind, AfterValidator(option.check)]
        keys[name] = (kind | None if option.default is None else kind, option.default)
    return create_model("Keys", __base__=base, **keys)


class _Files(Section):
    file: str | Annotated[list[str], Field(min_length=1)]


_SolverKeys: Any = _with_keys(Section, {k: x for k, x in FIT_OPTIONS.items() if not x.in_datasets})
_DatasetKeys: Any = _with_keys(
    _Files, {k: x for k, x in OPTIONS.items() if x.group and x.in_datasets}
)


class Solver(_SolverKeys):
    """How the cells are fitted."""


class Covariant(Section):
    qubits: Annotated[int, whole(2, limits.MAX_COVARIANT_QUBITS)]
    samples: Annotated[int, whole(1, 10**9)]
    runs: Runs


class Theory(Section):
    enabled: bool
    wigner: Covariant
    asymptotics: Annotated[list[Covariant], LIST]
    geometry_shots: Annotated[int, whole(10, 10**6)]
    paper_check_runs: Annotated[int, whole(2, 1000)]


class Dataset(_DatasetKeys):
    """Files of laboratory counts. The other keys are the options of `qtpipe estimate`."""

    layout: str | dict[str, Any] | None = None  # just one, and it may be written in place

    @model_validator(mode="after")
    def _is_a_layout(self) -> Self:
        inline = self.layout if isinstance(self.layout, dict) else None
        make_layout(inline, **{key: x for key, x in vars(self).items() if key in LAYOUT_OPTIONS})
        return self


class State(Section):
    """A family of true states."""

    kind: Annotated[
        str, BeforeValidator(lambda x: choose(str(x).replace("-", "_"), STATE_KINDS, "kind"))
    ]
    letters: Annotated[str, Field(pattern=r"^[01+\-ij]+$")] | None = None
    rank: (
        Annotated[str, BeforeValidator(str), Field(pattern=r"^([1-9]\d*|d(/[1-9]\d*)?)$")] | None
    ) = None
    values: Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=1)] | None = None
    ratio: Annotated[float, Field(gt=0, le=1)] | None = None
    power: Annotated[float, Field(gt=0)] | None = None
    file: str | None = None
    noise: dict[Annotated[str, BeforeValidator(_channel)], Annotated[float, Field(ge=0, le=1)]] = {}
    redraw: bool = False

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        own = {
            "product": ["letters"],
            "spectrum": ["rank", "values", "ratio", "power"],
            "file": ["file"],
        }
        given = [key for keys in own.values() for key in keys if getattr(self, key) is not None]
        if stray := [key for key in given if key not in own.get(self.kind, [])]:
            raise InputError(f"the kind {self.kind} takes no {stray[0]}")
        if self.kind in ("spectrum", "file") and len(given) != 1:
            raise InputError(
                f"the kind {self.kind} takes exactly one of {', '.join(own[self.kind])}"
            )
        if self.redraw and self.kind not in ("spectrum", "hilbert_schmidt", "bures"):
            raise InputError(f"redraw is for random states, and {self.kind} is not one")
        return self


class Measurement(Section):
    """A design under a name of the user's: from a file, or with readout error."""

    kind: Annotated[str, BeforeValidator(_design)] = "pauli"
    file: str | None = None
    readout: Annotated[str, BeforeValidator(_flips)] | None = None
    modelled: bool = True

    @model_validator(mode="after")
    def _uses_every_key(self) -> Self:
        if self.file and self.kind != "pauli":
            raise InputError("give a kind or a file, not both")
        if not self.modelled and not self.readout:
            raise InputError("modelled is about the readout error, and no readout is given")
        return self


class Plugins(Section):
    estimators: dict[str, str] = {}
    losses: dict[str, str] = {}

    @field_validator("estimators", "losses")
    @classmethod
    def _new_names(cls, files: dict[str, str]) -> dict[str, str]:
        for name in files:
            check_name(name, r"[A-Za-z]\w*", "letters, digits and _")
            if name.lower() in map(str.lower, (*ESTIMATORS, *LOSSES, *_RESERVED)):
                raise InputError(f"the name {name!r} is taken; choose another")
        return files


class Coverage(Section):
    """The cells of the target `coverage`."""

    qubits: Annotated[list[Annotated[int, whole(1, 8)]], LIST, DISTINCT]
    designs: Annotated[
        list[Annotated[str, BeforeValidator(lambda x: str(x).lower())]], LIST, DISTINCT
    ]
    shots: Annotated[list[Annotated[int, whole(1, limits.MAX_SHOTS)]], LIST, DISTINCT]
    runs: Runs
    runs_from_five_qubits: Runs
    methods: Annotated[list[Method], LIST, DISTINCT]
    bootstrap: Literal[0] | Annotated[int, whole(10, limits.MAX_RESAMPLES)] | None = None


def _inputs(value: Any) -> str:
    process_design(pauli_design(1), str(_not_a_number(value)))
    return str(value)


def _names(choices: tuple[str, ...], what: str) -> Any:
    return BeforeValidator(lambda names: [choose(name, choices, what) for name in as_list(names)])


class Processes(Section):
    """The cells of the targets `processes` and `process_coverage`."""

    qubits: Annotated[list[Annotated[int, whole(1, 4)]], LIST, DISTINCT]
    shots: Annotated[list[Annotated[int, whole(1, limits.MAX_SHOTS)]], LIST, DISTINCT]
    gates: Annotated[list[str], _names(GATES, "gate"), DISTINCT]
    noises: Annotated[list[str], _names(NOISES, "noise"), DISTINCT]
    strength: Annotated[float, Field(ge=0, le=1)]
    inputs: Annotated[str, BeforeValidator(_inputs)]
    design: Annotated[str, BeforeValidator(lambda x: str(x).lower())]
    runs: Runs
    coverage_runs: Runs
    coverage_runs_from_three_qubits: Runs


def _schedule(value: Any) -> tuple[int, ...] | str:
    if value == "long":
        return "long"
    if not isinstance(value, list | tuple):
        raise InputError("a schedule is a list of repeats, such as [0, 1, 3, 9], or long")
    repeats = {whole_number(_as_number(x), "repeats", 0, limits.MAX_REPEATS) for x in value}
    if len(repeats) < 2:
        raise InputError("a schedule needs at least two different numbers of repeats")
    return tuple(sorted(repeats))


def _spanning_inputs(value: Any) -> str:
    design = process_design(pauli_design(1), _inputs(value))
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
    gates: Annotated[list[str], _names(GATE_KINDS, "gate"), DISTINCT]
    infidelities: Annotated[list[_Infidelity], LIST, DISTINCT]
    coherent_share: _Share
    apparatus_errors: Annotated[list[_ApparatusError], LIST, DISTINCT]
    schedules: Annotated[list[_Schedule], LIST, DISTINCT]
    shots: Annotated[list[Annotated[int, whole(1, limits.MAX_SHOTS)]], LIST, DISTINCT]
    inputs: Annotated[str, BeforeValidator(_spanning_inputs)]
    data_sets: Annotated[list[Runs], LIST]
    faults: GateFaults | None
