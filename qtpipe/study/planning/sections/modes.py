"""The section `modes`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from qtpipe.core.modes.states import mode_state
from qtpipe.errors import InputError, quoted
from qtpipe.study.planning.sections.base import DISTINCT, LIST, Runs, Section, check_name, whole

_Share = Annotated[float, Field(gt=0, le=1)]


def _state(name: Any) -> str:
    if len(mode_state(str(name))) > 200:
        raise InputError(f"{quoted(name)} has too many photons to simulate")
    return str(name)


def _named(experiments: dict[str, Any]) -> dict[str, Any]:
    """null drops one of the default config's."""
    for name in experiments:
        check_name(name, r"\w+", "letters, digits and underscores")
    return {name: x for name, x in experiments.items() if x}


class ModeExperiment(Section):
    kind: Literal["homodyne", "heterodyne", "parity", "wigner"]
    shots: Annotated[int, whole(1, 10**7)]
    points: Annotated[int, whole(1, 500)] = 12
    radius: Annotated[float, Field(gt=0, le=12)] = 3.5
    efficiency: _Share = 1.0
    added_noise: Annotated[float, Field(ge=0, le=100)] = 0.0
    vacuum: Annotated[int, whole(0, 10**7)] = 0
    contrast: _Share = 1.0
    offset: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    fitted: bool = False

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        own = {
            "homodyne": {"points", "efficiency", "vacuum"},
            "heterodyne": {"efficiency", "added_noise", "vacuum"},
        }.get(self.kind, {"points", "radius", "contrast", "offset", "fitted"})
        for key, known in type(self).model_fields.items():
            if key not in {"kind", "shots", *own} and getattr(self, key) != known.default:
                raise InputError(f"{key} has no effect on the kind {self.kind}")
        if self.contrast + abs(self.offset) > 1:
            raise InputError("the contrast and the size of the offset add up to at most 1")
        return self


class Modes(Section):
    """The cells of the target `mode_coverage`."""

    states: Annotated[list[Annotated[str, BeforeValidator(_state)]], LIST, DISTINCT]
    transmissions: Annotated[list[_Share], LIST, DISTINCT]
    experiments: Annotated[dict[str, ModeExperiment | None], AfterValidator(_named)]
    data_sets: Runs
