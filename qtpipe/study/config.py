"""The config's schema. config/config.yaml holds the defaults and config/README.md the meanings."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from qtpipe import limits
from qtpipe.counts import FOLDS
from qtpipe.designs.families import count_settings, family_of
from qtpipe.errors import InputError, choose, located, whole_number
from qtpipe.estimators.catalog import ESTIMATORS, find_estimator
from qtpipe.estimators.options import BACKENDS
from qtpipe.losses import LOSSES
from qtpipe.readers.layout import KEYS, make_layout


def _whole(low: int, high: int | None = None) -> BeforeValidator:
    def check(value: Any) -> int:
        # YAML reads 1e6 as text, and --config passes nested numbers as text.
        if isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d*)?([eE]\+?\d+)?", value):
            value = int(value) if value.isdigit() else float(value)
        return whole_number(value, "this", low, high)

    return BeforeValidator(check)


def _listed(value: Any) -> Any:
    if value is None or value == []:
        raise InputError("list at least one value")
    return value if isinstance(value, list | tuple) else [value]


def _design(value: Any) -> str:
    name = str(value).lower()
    family_of(name)
    return name


LIST = BeforeValidator(_listed)
DISTINCT = AfterValidator(lambda values: list(dict.fromkeys(values)))
Runs = Annotated[int, _whole(1, 10**6)]
Method = Annotated[str, BeforeValidator(lambda name: find_estimator(name).name)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            raise InputError(f"expected a mapping with the keys {', '.join(cls.model_fields)}")
        for key in values.keys() - cls.model_fields.keys():
            close = get_close_matches(str(key), cls.model_fields, n=1)
            remedy = (
                f"did you mean {close[0]!r}?" if close else f"use {', '.join(cls.model_fields)}"
            )
            raise InputError(f"unknown key {key!r}; {remedy}")
        return values


class Solver(Section):
    backend: Annotated[str, BeforeValidator(lambda name: choose(name, BACKENDS, "back end"))]
    tolerance: Annotated[float, Field(gt=0)]
    max_iterations: Annotated[int, _whole(1)]


class Covariant(Section):
    qubits: Annotated[int, _whole(2, limits.MAX_COVARIANT_QUBITS)]
    samples: Annotated[int, _whole(1, 10**9)]
    runs: Runs


class Theory(Section):
    enabled: bool
    wigner: Covariant
    asymptotics: Annotated[list[Covariant], LIST]
    geometry_shots: Annotated[int, _whole(10, 10**6)]
    paper_check_runs: Annotated[int, _whole(2, 1000)]


class Dataset(Section):
    """Files of laboratory counts. The keys are the options of `qtpipe estimate`."""

    file: str | Annotated[list[str], Field(min_length=1)]
    methods: Annotated[list[str], LIST, DISTINCT] = ["ML"]
    target: str | None = None
    bootstrap: Annotated[int, _whole(0, limits.MAX_RESAMPLES)] | None = None
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.95
    threshold: Annotated[float, Field(ge=0, le=1)] | None = None
    shots: Annotated[int, _whole(1, limits.MAX_SHOTS)] | None = None
    bit_order: Literal["big", "little"] = "big"
    outcomes: Literal["auto", "bits", "decimal"] = "auto"
    decimal: Literal["auto", "point", "comma"] = "auto"
    r_sign: Literal["minus", "plus"] = "minus"
    readout: str | None = None
    by: str | list[str] | None = None
    pool: bool = False
    layout: str | dict[str, Any] | None = None
    bits: int | str | list[int] | None = None
    postselect: str | dict[int, int] | None = None
    drop_leakage: bool = False
    conf: str | None = None
    bases: Any = None
    pulse_sense: str | None = None
    window: Any = None
    dark_counts: Any = None
    efficiency: Any = None
    crosstalk: Any = None

    @model_validator(mode="after")
    def _is_a_layout(self) -> Self:
        inline = self.layout if isinstance(self.layout, dict) else None
        make_layout(inline, **{key: x for key, x in vars(self).items() if key in KEYS})
        return self

    @field_validator("methods")
    @classmethod
    def _known_methods(cls, names: list[str]) -> list[str]:
        return [choose(name, [*ESTIMATORS, "all"], "estimator") for name in names]

    @field_validator("target", "readout", mode="before")
    @classmethod
    def _text(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            raise InputError("put this in quotes, or YAML reads it as a number")
        return value


class Config(Section):
    seed: Annotated[int, _whole(0, 2**63 - 1)]
    qubits: Annotated[list[Annotated[int, _whole(1, limits.MAX_QUBITS)]], LIST, DISTINCT]
    ranks: Annotated[list[Annotated[int, _whole(1)]], LIST, DISTINCT] | None
    designs: Annotated[list[Annotated[str, BeforeValidator(_design)]], LIST, DISTINCT]
    shots: Annotated[list[Annotated[int, _whole(1, limits.MAX_SHOTS)]], LIST, DISTINCT]
    runs: Runs
    estimators: Annotated[list[Method], LIST, DISTINCT]
    losses: Annotated[
        list[Annotated[str, BeforeValidator(lambda x: choose(x, LOSSES, "loss"))]], LIST, DISTINCT
    ]
    solver: Solver
    theory: Theory
    datasets: dict[str, Dataset]

    @field_validator("ranks", mode="before")
    @classmethod
    def _all_ranks(cls, value: Any) -> Any:
        return None if str(value).lower() == "all" else _listed(value)

    @field_validator("datasets", mode="before")
    @classmethod
    def _name_datasets(cls, value: Any) -> Any:
        """Accept a list of files, or a mapping from names to files or to full entries."""
        if isinstance(value, list):
            named = {re.sub(r"[^\w-]", "_", Path(str(f)).stem, flags=re.A): f for f in value}
            if len(named) < len(value):
                raise InputError("two files share a name; write a mapping of names to files")
            value = named
        if not isinstance(value, Mapping):
            return {} if value is None else value
        for name in value:
            if not re.fullmatch(r"[\w-]+", str(name), flags=re.A):
                raise InputError(f"the name {name!r} may hold only letters, digits, _ and -")
        return {str(k): {"file": v} if isinstance(v, str | list) else v for k, v in value.items()}

    def ranks_at(self, qubits: int) -> list[int]:
        return sorted(self.ranks or range(1, 2**qubits + 1))

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        fewest = min(self.qubits)
        if self.ranks and max(self.ranks) > 2**fewest:
            raise InputError(
                f"ranks: {max(self.ranks)} is impossible with {fewest} qubits; "
                f"use ranks up to {2**fewest}, or 'all'"
            )
        chosen = [ESTIMATORS[name] for name in self.estimators]
        if any(entry.thresholds for entry in chosen) and min(self.shots) < FOLDS:
            raise InputError(f"shots: TLS and TGLS need at least {FOLDS}; raise it or drop them")
        if not any(e.physical or not LOSSES[x].needs_states for e in chosen for x in self.losses):
            raise InputError("losses: none is defined for these estimators; add frobenius or ML")
        self._check_sizes(max(self.qubits))
        return self

    def _check_sizes(self, qubits: int) -> None:
        for entry in map(ESTIMATORS.__getitem__, self.estimators):
            most = entry.max_qubits
            if entry.has_cvxpy and self.solver.backend == "cvxpy":
                most = limits.MAX_CVXPY_QUBITS
            if entry.name == "uML" and self.designs != ["pauli"]:
                most = min(most, limits.MAX_FACTORISED_DIMENSION.bit_length() - 1)
            if qubits > most:
                raise InputError(
                    f"qubits: {entry.name} stops at {most} qubits with these designs and this "
                    "back end; use fewer, or drop it from estimators"
                )
        for design in self.designs:
            with located("designs"):
                entries = max(count_settings(design, qubits) * FOLDS, 4 * 2**qubits) * 2**qubits
            if entries * self.runs > limits.MAX_TABLE_ENTRIES:
                raise InputError(
                    f"runs: a cell of {qubits} qubits and {design} holds at most "
                    f"{limits.MAX_TABLE_ENTRIES // entries} runs; use fewer runs or qubits"
                )


def load_config(values: Mapping[str, Any]) -> Config:
    """Validate the merged config. The error has a line for each fault, starting with its key."""
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        lines = []
        for fault in error.errors():
            key = ".".join(str(part) for part in fault["loc"] if isinstance(part, str))
            cause = fault["msg"].removeprefix("Value error, ").removeprefix("this ")
            lines.append(f"  {key}: {cause}" if key else f"  {cause}")
        raise InputError("the config is invalid:\n" + "\n".join(dict.fromkeys(lines))) from None
