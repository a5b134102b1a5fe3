"""What the sections of the config share: numbers, lists, names, and no unknown keys."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    StrictInt,
    WrapValidator,
    create_model,
    model_validator,
)

from qtpipe.core.basics.limits import MAX_SHOTS
from qtpipe.core.basics.options import Form, Option
from qtpipe.core.estimators.catalog import find_estimator
from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS
from qtpipe.errors import InputError, choose, nearest, whole_number


def as_number(value: Any) -> Any:
    # YAML reads 1e6 as text, and --config passes nested numbers as text.
    if isinstance(value, str) and re.fullmatch(r"-?\d+(\.\d*)?([eE]\+?\d+)?", value):
        value = int(value) if value.isdigit() else float(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def whole(low: int, high: int | None = None) -> BeforeValidator:
    return BeforeValidator(lambda value: whole_number(as_number(value), "this", low, high))


def as_list(value: Any) -> Any:
    if value is None or value == []:
        raise InputError("list at least one value")
    return value if isinstance(value, list | tuple) else [value]


def check_name(name: object, pattern: str, allowed: str) -> None:
    if not re.fullmatch(pattern, str(name), flags=re.A):
        raise InputError(f"the name {name!r} may hold only {allowed}")


def names_among(choices: tuple[str, ...], what: str) -> Any:
    return BeforeValidator(lambda names: [choose(name, choices, what) for name in as_list(names)])


def sweepable(kind: Any) -> Any:
    """One value of this type, or a list of them, which is swept."""

    def one_or_more(value: Any, check: Any) -> Any:
        if not isinstance(value, list | tuple):
            return check([value])[0]
        return list(dict.fromkeys(check(as_list(value))))

    return Annotated[list[kind], WrapValidator(one_or_more), PlainSerializer(lambda value: value)]


LIST = BeforeValidator(as_list)
DISTINCT = AfterValidator(lambda values: list(dict.fromkeys(values)))
Runs = Annotated[int, whole(1, 10**6)]
ShotCounts = Annotated[list[Annotated[int, whole(1, MAX_SHOTS)]], LIST, DISTINCT]
Method = Annotated[str, BeforeValidator(lambda name: find_estimator(name).name)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_keys(cls, values: Any) -> Any:
        return cls.with_known_keys(values)

    @classmethod
    def with_known_keys(cls, values: Any) -> Mapping[str, Any]:
        if not isinstance(values, Mapping):
            raise InputError(f"expected a mapping with the keys {', '.join(cls.model_fields)}")
        for key in values.keys() - cls.model_fields.keys():
            close = nearest(str(key), cls.model_fields)
            remedy = f"did you mean {close!r}?" if close else f"use {', '.join(cls.model_fields)}"
            raise InputError(f"unknown key {key!r}; {remedy}")
        return values


def not_a_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise InputError("put this in quotes, or YAML reads it as a number")
    return value


_Whole = Annotated[StrictInt, BeforeValidator(as_number)]
_Item = Annotated[str | _Whole, Field(union_mode="left_to_right")]  # so that "007" stays text
_TYPES: dict[Form, Any] = {
    "text": Annotated[str, BeforeValidator(not_a_number)],
    "whole": _Whole,
    "real": float,
    "flag": bool,
    "list": _Item | list[_Item] | dict[int, int],  # the last is I=0,J=1 as a mapping
    "repeated": Annotated[list[str], LIST, DISTINCT],
}


def with_keys(base: type[Section], options: Mapping[str, Option]) -> Any:
    """`base`, with a key for each option."""
    keys: dict[str, Any] = {}
    for name, option in options.items():
        kind = _TYPES.get(option.form, Any)
        if name not in LAYOUT_OPTIONS:  # which are checked together, as a layout
            kind = Annotated[kind, AfterValidator(option.check)]
        keys[name] = (kind | None if option.default is None else kind, option.default)
    return create_model("Keys", __base__=base, **keys)
