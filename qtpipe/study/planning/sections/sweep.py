"""The sweep's own states, measurements and plug-ins, and how its cells are fitted."""

from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from qtpipe.core.designs.families import family_of
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.core.states.losses import LOSSES
from qtpipe.core.states.noise import CHANNELS
from qtpipe.data.readers.assemble.calibration import from_flips
from qtpipe.errors import InputError, choose
from qtpipe.study.planning.sections.base import Section, check_name, with_keys
from qtpipe.study.stages.state_families import STATE_KINDS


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


# A plug-in cannot have these names, which the files of losses and the figures already use.
_RESERVED = (
    *("Fisher", "gap", "converged", "settings", "rank", "runs", "reason"),
    *("scaling", "paired", "states"),
)
_SolverKeys: Any = with_keys(Section, {k: x for k, x in FIT_OPTIONS.items() if not x.in_datasets})


class Solver(_SolverKeys):
    """How the cells are fitted."""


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
    noise: dict[Annotated[str, BeforeValidator(_channel)], Annotated[float, Field(ge=0, le=1)]] = (
        Field(default_factory=dict)
    )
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
    estimators: dict[str, str] = Field(default_factory=dict)
    losses: dict[str, str] = Field(default_factory=dict)

    @field_validator("estimators", "losses")
    @classmethod
    def _new_names(cls, files: dict[str, str]) -> dict[str, str]:
        for name in files:
            check_name(name, r"[A-Za-z]\w*", "letters, digits and _")
            if name.lower() in map(str.lower, (*ESTIMATORS, *LOSSES, *_RESERVED)):
                raise InputError(f"the name {name!r} is taken; choose another")
        return files
