"""The sweep's own states, measurements and plug-ins, and how its cells are fitted."""

import json
import re
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    field_validator,
    model_serializer,
    model_validator,
)

from qtpipe.core.designs.families import FAMILIES, family_of
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.core.states.losses import LOSSES
from qtpipe.core.states.noise import CHANNELS
from qtpipe.data.readers.assemble.calibration import from_flips
from qtpipe.errors import InputError, choose
from qtpipe.study.planning.sections.base import (
    Section,
    as_list,
    check_name,
    sweepable,
    whole,
    with_keys,
)
from qtpipe.study.stages.state_families import RANDOM_KINDS, STATE_KINDS
from qtpipe.study.stages.variants import as_text, from_text

# A plug-in cannot have these names, which the files of losses and the figures already use.
_RESERVED = (
    *("Fisher", "gap", "converged", "settings", "rank", "runs", "reason"),
    *("scaling", "paired", "states"),
)
# The designs that are drawn at random. Their names end in a number of settings.
_DRAWN = [family.prefix for family in FAMILIES.values() if not family.settings]


def _parameter(value: Any) -> Any:
    """YAML reads 1e-3 as text, and --config passes all that is nested as text."""
    if isinstance(value, list | tuple):
        return [*map(_parameter, value)]
    return from_text(value) if isinstance(value, str) else value


def _checked_params(params: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for key, value in params.items():
        check_name(key, r"[A-Za-z_]\w*", "letters, digits and _")
        try:
            found[key] = json.loads(json.dumps(_parameter(value), allow_nan=False))
        except (TypeError, ValueError):
            raise InputError(f"{key} must hold finite numbers or text, not {value!r}") from None
        if isinstance(value, list | tuple):
            found[key] = list({as_text(x): x for x in as_list(found[key])}.values())
    return found


Params = Annotated[dict[str, Any], AfterValidator(_checked_params)]
_SolverKeys: Any = with_keys(Section, {k: x for k, x in FIT_OPTIONS.items() if not x.in_datasets})


class Solver(_SolverKeys):
    """How the cells are fitted."""


class Plugin(Section):
    """A Python file, and the keyword arguments of its function. The path alone will do."""

    file: str
    params: Params = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_keys(cls, values: Any) -> Any:
        return cls.with_known_keys({"file": values} if isinstance(values, str) else values)

    @model_serializer
    def _as_written(self) -> str | dict[str, Any]:
        return {"file": self.file, "params": self.params} if self.params else self.file


class Plugins(Section):
    estimators: dict[str, Plugin] = Field(default_factory=dict)
    losses: dict[str, str] = Field(default_factory=dict)

    @field_validator("estimators", "losses")
    @classmethod
    def _new_names(cls, files: dict[str, Any]) -> dict[str, Any]:
        for name in files:
            check_name(name, r"[A-Za-z]\w*", "letters, digits and _")
            if name.lower() in map(str.lower, (*ESTIMATORS, *LOSSES, *_RESERVED)):
                raise InputError(f"the name {name!r} is taken; choose another")
        return files


class _MayBePlugin(Section):
    """A state or a design, which a file may hold, or compute if it is a Python file."""

    file: str | None = None
    params: Params = Field(default_factory=dict)
    redraw: bool = False

    @property
    def is_plugin(self) -> bool:
        return str(self.file).endswith(".py")

    @property
    def is_random(self) -> bool:
        """A plug-in may be, for all that is known of it."""
        return self.is_plugin

    @property
    def is_drawn_once(self) -> bool:
        return self.is_random and not self.redraw

    @model_validator(mode="after")
    def _params_have_a_plugin(self) -> Self:
        if self.params and not self.is_plugin:
            raise InputError("params are for a plug-in, and no .py file is given")
        return self


def _kind(name: Any) -> str:
    return choose(str(name).replace("-", "_").replace("iz", "is"), STATE_KINDS, "kind")


def _channel(name: Any) -> str:
    return choose(str(name).replace("iz", "is"), CHANNELS, "noise")


_Rank: Any = sweepable(
    Annotated[str, BeforeValidator(str), Field(pattern=r"^([1-9]\d*|d(/[1-9]\d*)?)$")]
)
_Ratio: Any = sweepable(Annotated[float, Field(gt=0, le=1)])
_Power: Any = sweepable(Annotated[float, Field(gt=0)])
_Strength: Any = sweepable(Annotated[float, Field(ge=0, le=1)])
_KEYS_OF_KINDS = {
    "product": ["letters"],
    "spectrum": ["rank", "values", "ratio", "power"],
    "stabiliser": ["rank"],
    "random_product": ["rank"],
    "file": ["file"],
}


class State(_MayBePlugin):
    """A family of true states."""

    kind: Annotated[str, BeforeValidator(_kind)]
    letters: Annotated[str, Field(pattern=r"^[01+\-ij]+$")] | None = None
    rank: _Rank | None = None
    values: Annotated[list[Annotated[float, Field(gt=0)]], Field(min_length=1)] | None = None
    ratio: _Ratio | None = None
    power: _Power | None = None
    noise: dict[Annotated[str, BeforeValidator(_channel)], _Strength] = Field(default_factory=dict)

    @property
    def is_random(self) -> bool:
        return self.kind in RANDOM_KINDS or self.is_plugin

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_keys(cls, values: Any) -> Any:
        values = cls.with_known_keys(values)
        return {"kind": "file", **values} if values.get("file") else values

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        own = _KEYS_OF_KINDS.get(self.kind, [])
        known = dict.fromkeys(key for keys in _KEYS_OF_KINDS.values() for key in keys)
        given = [key for key in known if getattr(self, key) is not None]
        if stray := [key for key in given if key not in own]:
            raise InputError(f"the kind {self.kind} takes no {stray[0]}")
        if self.kind in ("spectrum", "file") and len(given) != 1:
            raise InputError(f"the kind {self.kind} takes exactly one of {', '.join(own)}")
        if self.redraw and not self.is_random:
            raise InputError(f"redraw is for random states, and {self.kind} is not one")
        return self


def _flips(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    from_flips(text)
    return text


def is_readout_pair(value: Any) -> bool:
    """Whether this list is P(1|0) and P(0|1), as it was before lists were swept."""
    is_pair = isinstance(value, list) and len(value) == 2
    return is_pair and not any(isinstance(x, list) or re.search("[,;]", str(x)) for x in value)


_Readout: Any = Annotated[
    sweepable(Annotated[str, BeforeValidator(_flips)]),
    BeforeValidator(lambda value: _flips(value) if is_readout_pair(value) else value),
]
_Settings: Any = sweepable(Annotated[int, whole(1, 10**8)])
_Flag: Any = sweepable(bool)


class Measurement(_MayBePlugin):
    """A design under a name of the user's, and what goes wrong when it is measured."""

    kind: Annotated[str, BeforeValidator(lambda name: str(name).lower())] = "pauli"
    settings: _Settings | None = None
    readout: _Readout | None = None
    modelled: _Flag = True
    simulator: Plugin | None = None

    @property
    def is_random(self) -> bool:
        if self.file:
            return self.is_plugin
        return bool(self.settings) or not FAMILIES[family_of(self.kind)].settings

    @model_validator(mode="after")
    def _uses_every_key(self) -> Self:
        if self.file and self.kind != "pauli":
            raise InputError("give a kind or a file, not both")
        if self.settings and (self.file or self.kind not in _DRAWN):
            raise InputError(f"settings needs the kind {' or '.join(_DRAWN)}, with no number")
        if not self.is_random and self.redraw:
            raise InputError("redraw is for random designs, such as pauli12, and this is not one")
        if self.modelled is not True and not self.readout:
            raise InputError("modelled is about the readout error, and no readout is given")
        return self
