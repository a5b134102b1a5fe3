"""The config's schema. config/config.yaml holds the defaults and config/README.md the meanings."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from qtpipe.core.basics import limits
from qtpipe.core.designs.families import FAMILIES, family_of, table_size
from qtpipe.core.estimators.catalog import ESTIMATORS, Estimator
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.core.states.losses import LOSSES
from qtpipe.errors import InputError, choose, located
from qtpipe.study.planning.lists import count_variants, variants_of
from qtpipe.study.planning.location import ignores_case
from qtpipe.study.planning.sections.base import (
    DISTINCT,
    LIST,
    Method,
    Runs,
    Section,
    ShotCounts,
    as_list,
    check_name,
    whole,
)
from qtpipe.study.planning.sections.coverage import Coverage
from qtpipe.study.planning.sections.datasets import Dataset
from qtpipe.study.planning.sections.figures import FigureStyle
from qtpipe.study.planning.sections.modes import Modes
from qtpipe.study.planning.sections.processes import Processes
from qtpipe.study.planning.sections.questions import Questions
from qtpipe.study.planning.sections.repeated_gates import RepeatedGates
from qtpipe.study.planning.sections.sweep import (
    Measurement,
    Params,
    Plugins,
    Solver,
    State,
    is_readout_pair,
)
from qtpipe.study.planning.sections.theory import Theory
from qtpipe.study.stages.cells import HAAR
from qtpipe.study.stages.state_families import spectrum_of
from qtpipe.study.stages.variants import base_name


class Config(Section):
    # These come first, since the lists below may use the names that they define.
    states: dict[str, State] = Field(default_factory=dict)
    measurements: dict[str, Measurement] = Field(default_factory=dict)
    plugins: Plugins = Plugins()
    seed: Annotated[int, whole(0, 2**63 - 1)]
    qubits: Annotated[list[Annotated[int, whole(1, limits.MAX_QUBITS)]], LIST, DISTINCT]
    ranks: Annotated[list[Annotated[int, whole(1)]], DISTINCT] | None
    designs: Annotated[list[str], LIST, DISTINCT]
    shots: ShotCounts
    total_shots: ShotCounts | None = None
    runs: Runs
    estimators: Annotated[list[str], LIST, DISTINCT]
    params: dict[Method, Params] = Field(default_factory=dict)
    losses: Annotated[list[str], LIST, DISTINCT]
    baseline: str | None = None
    max_jobs: Annotated[int, whole(1)] = 100_000
    figures: FigureStyle = FigureStyle()
    solver: Solver
    theory: Theory
    datasets: dict[str, Dataset]
    coverage: Coverage | None = None
    processes: Processes | None = None
    repeated_gates: RepeatedGates | None = None
    modes: Modes | None = None
    questions: Questions | None = None

    @field_validator("states", "measurements", mode="before")
    @classmethod
    def _plain_names(cls, value: Any, info: ValidationInfo) -> Any:
        for name in value if isinstance(value, Mapping) else ():
            if info.field_name == "states":
                check_name(
                    name, rf"(?!{HAAR}$)[\w-]+", f"letters, digits, _ and -, and not be {HAAR}"
                )
            else:
                check_name(name, r"[a-z][a-z0-9]*", "small letters and digits")
                if _is_family(name) or name in FAMILIES:
                    raise InputError(f"the name {name!r} is taken; choose another")
        return {} if value is None else value

    @field_validator("designs")
    @classmethod
    def _known_designs(cls, names: list[str], info: ValidationInfo) -> list[str]:
        lower = list(dict.fromkeys(name.lower() for name in names))
        for name in lower:
            if name not in info.data.get("measurements", lower):
                family_of(name)
        return lower

    @field_validator("estimators", "losses")
    @classmethod
    def _known_names(cls, names: list[str], info: ValidationInfo) -> list[str]:
        key = info.field_name or ""
        own, what = (LOSSES, "loss") if key == "losses" else (ESTIMATORS, "estimator")
        plugins = getattr(info.data["plugins"], key) if "plugins" in info.data else names
        return list(dict.fromkeys(choose(name, [*own, *plugins], what) for name in names))

    @field_validator("params")
    @classmethod
    def _known_params(cls, params: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
        for name, given in params.items():
            known = _parameters_of(ESTIMATORS[name])
            for key, value in given.items():
                if key not in known:
                    raise InputError(f"{name} has no {key}; it takes {', '.join(known) or 'none'}")
                with located(name):
                    for each in as_list(value):
                        FIT_OPTIONS[key].check(each)
        return params

    @field_validator("ranks", mode="before")
    @classmethod
    def _all_ranks(cls, value: Any) -> Any:
        word = str(value).lower()
        if word == "all":
            return None
        return [] if word in ("none", "[]") and value is not None else as_list(value)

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
            check_name(name, r"[\w-]+", "letters, digits, _ and -")
        return {str(k): {"file": v} if isinstance(v, str | list) else v for k, v in value.items()}

    def ranks_at(self, qubits: int) -> list[int]:
        return sorted(range(1, 2**qubits + 1) if self.ranks is None else self.ranks)

    def measurement(self, design: str) -> Measurement:
        return self.measurements.get(design) or Measurement(kind=design)

    def params_of(self, estimator: str) -> dict[str, Any]:
        plugin = self.plugins.estimators.get(estimator)
        return plugin.params if plugin else self.params.get(estimator, {})

    def gives_states(self, estimator: str) -> bool:
        """A plug-in is assumed to give states, until its matrices show otherwise."""
        known = ESTIMATORS.get(base_name(estimator))
        return not known or known.physical

    def is_defined(self, estimator: str, loss: str) -> bool:
        return self.gives_states(estimator) or loss not in LOSSES or not LOSSES[loss].needs_states

    @model_validator(mode="after")
    def _names_are_other_files(self) -> Self:
        for names in (self.states, self.datasets, self.plugins.estimators, self.plugins.losses):
            first: dict[str, str] = {}
            for name in names:
                if (other := first.setdefault(name.lower(), name)) != name and ignores_case():
                    raise InputError(
                        f"the names {other!r} and {name!r} would share their files, since this "
                        "disk ignores letter case; rename one"
                    )
        return self

    @model_validator(mode="after")
    def _is_meant(self) -> Self:
        """It counts, and lists nothing, so that it is quick however large the sweep."""
        families = sum(map(count_variants, self.states.values()))
        ranks = [2**n if self.ranks is None else len(self.ranks) for n in self.qubits]
        states = sum(ranks) + families * len(ranks)
        designs = sum(count_variants(self.measurement(name)) for name in self.designs)
        shots = len(self.total_shots or self.shots)
        estimators = sum(count_variants(self.params_of(name)) for name in self.estimators)
        for_a_fit = 2 + sum(loss not in LOSSES for loss in self.losses)
        jobs = states * designs * shots * (2 + estimators * for_a_fit)
        if jobs > self.max_jobs:
            raise InputError(
                f"the sweep has about {jobs:,} jobs: {states:,} states x {designs:,} designs x "
                f"{shots:,} shot counts, for each of {estimators:,} estimators. Shorten its lists, "
                f"or raise max_jobs from {self.max_jobs:,}"
            )
        for name, entry in (self.measurements | self.params | self.plugins.estimators).items():
            if (count := count_variants(entry)) > self.max_jobs:
                raise InputError(f"{name} has {count:,} variants; shorten its lists")
        return self

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        fewest = min(self.qubits)
        if self.ranks and max(self.ranks) > 2**fewest:
            raise InputError(
                f"ranks: {max(self.ranks)} is impossible with {fewest} qubits; "
                f"use ranks up to {2**fewest}, or 'all'"
            )
        if self.ranks == [] and not self.states:
            raise InputError("ranks: list at least one value, or name some states")
        for name, state in self.states.items():
            with located(f"states.{name}"):
                for variant in variants_of(name, state).values():
                    spectrum_of(variant.model_dump(), 2**fewest)
        chosen = [ESTIMATORS[name] for name in self.estimators if name in ESTIMATORS]
        needs_folds = any(
            x.thresholds and "threshold" not in self.params_of(x.name) for x in chosen
        )
        if needs_folds and not self.total_shots and min(self.shots) < FOLDS:
            raise InputError(f"shots: TLS and TGLS need at least {FOLDS}; raise it or drop them")
        if not any(self.is_defined(name, x) for name in self.estimators for x in self.losses):
            raise InputError("losses: none is defined for these estimators; add frobenius or ML")
        if self.processes and self.processes.design not in self.measurements:
            with located("processes.design"):
                family_of(self.processes.design)
        self._check_sizes(max(self.qubits))
        return self

    def _check_sizes(self, qubits: int) -> None:
        for entry in filter(None, map(ESTIMATORS.get, self.estimators)):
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
            measurement = self.measurement(design)
            numbers = as_list(measurement.settings or "")
            kinds = [] if measurement.file else [f"{measurement.kind}{x}" for x in numbers]
            with located("designs"):
                sizes = [1, *(table_size(kind, n) for kind in kinds for n in self.qubits)]
            entries = max(max(sizes) * FOLDS, 4 * 4**qubits)
            if measurement.redraw and measurement.kind.startswith("random"):
                entries = max(entries, max(sizes) * 2**qubits)  # each run keeps its bases
            if entries * self.runs > limits.MAX_TABLE_ENTRIES:
                raise InputError(
                    f"runs: a cell of {qubits} qubits and {design} holds at most "
                    f"{limits.MAX_TABLE_ENTRIES // entries} runs; use fewer runs or qubits"
                )


def _parameters_of(estimator: Estimator) -> list[str]:
    if estimator.thresholds:
        return ["threshold"]
    return ["beta"] * estimator.hedges + ["tolerance", "max_iterations"] * estimator.iterative


def _is_family(name: str) -> bool:
    try:
        return bool(family_of(name))
    except InputError:
        return False


def doubts_on(values: Mapping[str, Any]) -> Iterator[str]:
    """Warnings on what a valid config may not mean."""
    for name, entry in (values.get("measurements") or {}).items():
        if is_readout_pair(pair := entry.get("readout")):
            yield (
                f"measurements.{name}.readout: a list of two numbers is P(1|0) and P(0|1), and no "
                f'sweep. Write "{pair[0]},{pair[1]}" to say so, or [[{pair[0]}], [{pair[1]}]] to '
                "sweep two values."
            )


def load_config(values: Mapping[str, Any]) -> Config:
    """Validate the merged config. The error has a line for each fault, starting with its key."""
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        lines = []
        for fault in error.errors():
            key = ".".join(
                str(part) for part in fault["loc"] if isinstance(part, str) and "[" not in part
            )
            cause = fault["msg"].removeprefix("Value error, ").removeprefix("this ")
            cause = cause.removeprefix(f"{key.rpartition('.')[2]} ") if key else cause
            lines.append(f"  {key}: {cause}" if key else f"  {cause}")
        raise InputError("the config is invalid:\n" + "\n".join(dict.fromkeys(lines))) from None
