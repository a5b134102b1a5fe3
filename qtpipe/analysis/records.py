"""Frozen records that convert to and from JSON, going by the types of their fields."""

from collections.abc import Mapping
from dataclasses import MISSING
from types import UnionType
from typing import Any, Self, Union, get_args, get_origin

import numpy as np

from qtpipe.core.basics.frozen import Frozen
from qtpipe.core.numerics.linalg import Array

Json = dict[str, Any]


class JsonRecord(Frozen):
    """Its fields are the keys of its JSON.

    A field that defaults to None is left out while it is None. A complex array becomes
    {"real": ..., "imag": ...}.
    """

    def to_json(self) -> Json:
        given = ((x.name, getattr(self, x.name), x.default) for x in self._fields.values())
        return {name: _plain(x) for name, x, default in given if not (x is default is None)}

    @classmethod
    def from_json(cls, data: Json) -> Self:
        """Keys that are no fields are passed over."""
        return cls(**{k: _typed(x.type, data[k]) for k, x in cls._fields.items() if k in data})

    @classmethod
    def distance_from(cls, data: Json) -> tuple[int, int, int]:
        """The keys that `data` lacks but needs, those that it has to spare, and those unused."""
        names = cls._fields.keys()
        needed = {k for k, x in cls._fields.items() if x.default is x.default_factory is MISSING}
        return len(needed - data.keys()), len(data.keys() - names), len(names - data.keys())


def _plain(value: Any) -> Any:
    if isinstance(value, JsonRecord):
        return value.to_json()
    if isinstance(value, np.ndarray | np.generic):
        if np.iscomplexobj(value):
            return {"real": value.real.tolist(), "imag": value.imag.tolist()}
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(x) for key, x in value.items()}
    return [_plain(x) for x in value] if isinstance(value, list | tuple) else value


def _typed(kind: Any, value: Any) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if value is None:
        return None
    if kind == Array:
        is_complex = isinstance(value, Mapping)
        return joined_parts(value["real"], value["imag"]) if is_complex else np.array(value)
    if origin in (Union, UnionType):  # which is always X | None
        return _typed(inner[0], value)
    if origin is list:
        return [_typed(inner[0], x) for x in value]
    if origin in (dict, Mapping):
        return {key: _typed(inner[1], x) for key, x in value.items()}
    return kind.from_json(value) if issubclass(kind, JsonRecord) else value


def joined_parts(real: Any, imaginary: Any) -> Array:
    return np.asarray(real) + 1j * np.asarray(imaginary)
