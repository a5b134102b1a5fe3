"""The layout: what each part of a file means. Detection makes one, and so can the user."""

import json
import re
import shlex
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, fields, replace
from itertools import islice
from os import PathLike, path
from typing import Annotated, Any

from qtpipe.basics.limits import MAX_QUBITS, MAX_SHOTS
from qtpipe.errors import InputError, choose, display_name, located, quoted, whole_number
from qtpipe.readers.containers import files
from qtpipe.readers.containers.numbers import parse_number
from qtpipe.readers.units import DEGREE, HERTZ, NANOSECOND, SHARE, WAVE, Unit, quantities, unit_of

CHOICES = {
    "bit_order": ("big", "little"),
    "outcomes": ("auto", "bits", "decimal"),
    "decimal": ("auto", "point", "comma"),
    "r_sign": ("minus", "plus"),
    "pulse_sense": ("unstated", "right", "left"),
}
ANGLES = ("hwp", "qwp", "theta", "phi")
# A role of this kind takes a column for each qubit, or for each detector.
PER_QUBIT = ("setting", "outcome", "prepared", "ket", *ANGLES, "singles")
LABELS = {"setting", "outcome", "prepared"}
AMOUNTS = ("count", "frequency", "rate")
VALUES = (*AMOUNTS, "expectation")  # in the order in which they are preferred
ROLES = (
    *PER_QUBIT,
    *AMOUNTS,
    *("shots", "time", "intensity", "efficiency", "accidentals", "dark"),
    *("expectation", "stderr", "contrast", "contrast_shots"),
)
# The kinds of unit that each role with numbers may have.
KINDS = {
    **dict.fromkeys(("count", "frequency", "accidentals", "dark"), ("number", "rate", "share")),
    **dict.fromkeys(("rate", "singles"), ("number", "rate")),
    **dict.fromkeys(("expectation", "stderr", "contrast", "efficiency"), ("number", "share")),
    **dict.fromkeys(("shots", "contrast_shots"), ("number",)),
    **dict.fromkeys(ANGLES, ("angle",)),
    "intensity": ("number", "rate", "share", "power"),
    "time": ("time",),
}
ASK = "describe the file with --layout (--print-layout gives a start), or read it with --reader"
_LISTABLE = ("expectation", "stderr", "intensity", "efficiency")
_MOST_BYTES, _MOST_VALUES, _MOST_LOOPS = 2**20, 300_000, 12


def _mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected keys and values, not {quoted(value)}")
    return {str(key): item for key, item in value.items()}


def _texts(value: Any) -> list[str]:
    items = value if isinstance(value, list | tuple | range) else [value]
    if any(isinstance(item, Mapping | list | tuple) for item in items):
        raise InputError(f"expected a name or a list of names, not {quoted(value)}")
    return [str(item).strip() for item in items]


def _comma_list(value: Any) -> list[str]:
    return _texts(value.split(",") if isinstance(value, str) else value)


def _whole(low: int, high: int) -> Callable[[Any], int]:
    return lambda x: whole_number(
        parse_number(x).real if isinstance(x, str) else x, "it", low, high
    )


def _one_of(*choices: str) -> Callable[[Any], str]:
    return lambda value: choose(value, choices, "value").replace("projector", "setting")


def _by_key(key: Callable[[str], str], parse: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: {key(name): parse(item) for name, item in _mapping(value).items()}


def _flag(value: Any) -> bool:
    return choose(value, ("true", "false", "yes", "no"), "value") in ("true", "yes")


def _role(name: str) -> str:
    return choose(name, (*ROLES, "projector"), "role").replace("projector", "setting")


def _header(value: Any) -> int:
    return 0 if str(value).lower() in ("none", "false", "no") else _whole(0, 10**9)(value)


def _columns(value: Any) -> dict[str, list[str]]:
    columns = _by_key(_role, _texts)(value)
    for role, names in columns.items():
        if not names or (len(names) > 1 and role not in (*PER_QUBIT, *AMOUNTS, *_LISTABLE)):
            raise InputError(f"the role {role} takes one column, not {len(names)}")
    return dict(columns)


def _order(value: Any) -> dict[str, list[str]]:
    if len(_mapping(value)) > _MOST_LOOPS:
        raise InputError(f"it has {len(value):,} keys; the limit is {_MOST_LOOPS}")
    order = {}
    for name, labels in _mapping(value).items():
        role = "setting" if name == "projector" else name
        if not isinstance(labels, list | tuple):
            is_label = role in ("setting", "outcome")
            labels = list(str(labels)) if is_label else range(_whole(1, 10**6)(labels))
        order[role] = _texts(labels)
        if not labels or sum(map(len, order.values())) > 2 * 10**6:
            raise InputError(f"{name} has {'too many' if labels else 'no'} labels")
    return order


def _distinct(items: list[Any]) -> list[Any]:
    if twice := [item for item, times in Counter(items).items() if times > 1]:
        raise InputError(f"{quoted(twice[0])} is given twice")
    return items


def _bits(value: Any) -> list[int]:
    return _distinct(list(map(_whole(0, 10**4), _comma_list(value))))


def _postselect(value: Any) -> dict[int, str]:
    is_mapping = isinstance(value, Mapping)
    pairs = value.items() if is_mapping else [x.partition("=")[::2] for x in _comma_list(value)]
    kept = [choose(x, "01", "value of a bit") for _, x in pairs]
    return dict(zip(_bits([bit for bit, _ in pairs]), kept, strict=True))


def _measured(bare: Unit, word: str | None = None) -> Callable[[Any], Any]:
    """For numbers that may have units. In text, semicolons split rows and commas numbers."""

    def nested(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, str) and (marks := [mark for mark in ";," if mark in value]):
            value = value.split(marks[0])
        return list(map(nested, value)) if isinstance(value, list | tuple) else value

    def parse(value: Any) -> Any:
        if isinstance(value, str) and value.lower() == word:
            return word
        quantities(nested(value), bare)
        return nested(value)

    return parse


def _unit(value: Any) -> str:
    if not unit_of(str(value)):
        raise InputError(f"{quoted(value)} is not a unit such as counts, kHz, ms, rad or %")
    return str(value)


_plate = _one_of("qwp", "hwp")


@dataclass(frozen=True)
class Layout:
    """Each key with the function that checks it. docs/layouts.md explains them."""

    # Where the table is, and what is in it. Columns are named by their header, or counted from 0.
    path: Annotated[str | None, str] = None
    header: Annotated[int | None, _header] = None  # the row's number, or 0 for no header
    columns: Annotated[dict[str, list[str]], _columns] = field(default_factory=dict)
    wide: Annotated[str | None, _one_of("outcome", "setting", "projector", "repeat")] = None
    ignore: Annotated[list[str], _texts] = field(default_factory=list)
    constants: Annotated[dict[str, str], _by_key(_role, str)] = field(default_factory=dict)
    labels: Annotated[dict[str, Any], _by_key(_role, _by_key(str, str))] = field(
        default_factory=dict
    )
    order: Annotated[dict[str, list[str]], _order] = field(default_factory=dict)
    qubits: Annotated[int, _whole(1, MAX_QUBITS)] = 1
    fastest: Annotated[str, _one_of("last", "first")] = "last"
    # Data sets.
    by: Annotated[list[str], _comma_list] = field(default_factory=list)
    pool: Annotated[bool, _flag] = False
    # Notation.
    shots: Annotated[int | None, _whole(1, MAX_SHOTS)] = None
    bit_order: Annotated[str, _one_of(*CHOICES["bit_order"])] = "big"
    outcomes: Annotated[str, _one_of(*CHOICES["outcomes"])] = "auto"
    decimal: Annotated[str, _one_of(*CHOICES["decimal"])] = "auto"
    r_sign: Annotated[str, _one_of(*CHOICES["r_sign"])] = "minus"
    units: Annotated[dict[str, str], _by_key(str, _unit)] = field(default_factory=dict)
    # The register.
    bits: Annotated[list[int], _bits] = field(default_factory=list)
    postselect: Annotated[dict[int, str], _postselect] = field(default_factory=dict)
    drop_leakage: Annotated[bool, _flag] = False
    # The apparatus.
    bases: Any = None
    pulse_sense: Annotated[str, _one_of(*CHOICES["pulse_sense"])] = "unstated"
    first_plate: Annotated[str, _plate] = "qwp"
    retardance: Annotated[Any, _by_key(_plate, _measured(WAVE))] = None
    plate_zero: Annotated[Any, _by_key(_plate, _measured(DEGREE))] = None
    readout: Any = None
    readout_qubits: Annotated[list[str], lambda x: _distinct(_comma_list(x))] = field(
        default_factory=list
    )
    conf: Annotated[str | None, str] = None
    window: Annotated[Any, _measured(NANOSECOND)] = None
    dark_counts: Annotated[Any, _measured(HERTZ)] = None
    efficiency: Annotated[Any, _measured(SHARE, "fit")] = None
    crosstalk: Annotated[Any, _measured(SHARE)] = None

    def given(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        return {
            key: value
            for key, value in vars(self).items()
            if (value is not None if DEFAULTS[key] is None else value != DEFAULTS[key])
        }

    def over(self, base: "Layout") -> "Layout":
        return replace(base, **self.given())

    @property
    def selects_bits(self) -> bool:
        return bool(self.bits or self.postselect or self.drop_leakage)


DEFAULTS = vars(Layout())
KEYS = tuple(DEFAULTS)
_PARSERS = {x.name: parse for x in fields(Layout) for parse in getattr(x.type, "__metadata__", ())}


def make_layout(description: Any = None, **options: Any) -> Layout:
    """From a YAML file, YAML text in braces, a mapping or a list of those; `options` override."""
    keys: dict[str, Any] = {}
    for part in description if isinstance(description, list) else [description]:
        is_text = isinstance(part, str | PathLike)
        with located(f"layout {display_name(part)[:200]}") if is_text else nullcontext():
            found = _checked(_load(str(part)) if is_text else {} if part is None else part)
            keys |= {
                key: _added(key, keys[key], x) if key in keys else x for key, x in found.items()
            }
    return Layout(**keys | _checked(options))


def is_layout_file(description: Any) -> bool:
    return isinstance(description, str) and (description[:1] != "{" or path.lexists(description))


def as_yaml(value: Any) -> str:
    """On one line, and quoted only where it must be."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(k)}: {as_yaml(x)}" for k, x in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    text = str(value)
    return text if re.fullmatch(r"-?\w[\w.]*", text, re.A) else json.dumps(text, ensure_ascii=False)


def option(**keys: Any) -> str:
    """The option that adds these keys to the layout, as it is typed in a shell."""
    return f"--layout {shlex.quote(as_yaml(keys))}"


def _added(key: str, first: Any, second: Any) -> Any:
    """What two layouts say of one key: lists of columns and mappings add up."""
    if key in ("by", "ignore"):
        return first + second
    if isinstance(first, dict) and isinstance(second, dict) and key != "order":
        return first | {k: _added(k, first[k], x) if k in first else x for k, x in second.items()}
    if as_yaml(first) != as_yaml(second):
        raise InputError(f"{key} is already given, as {quoted(first)}")
    return first


def _load(spec: str) -> Any:
    import yaml

    class Loader(yaml.BaseLoader):
        """Every value stays text, or the label 01 would become the number 1."""

        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            _distinct([key.value for key, _ in node.value if isinstance(key.value, str)])
            return super().construct_mapping(node, deep)

    text = files.decode(files.read_bytes(spec, _MOST_BYTES)) if is_layout_file(spec) else spec
    try:
        return yaml.load(text, Loader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "")
        raise InputError(f"line {mark.line + 1 if mark else 1}: not YAML ({problem})") from None


def _checked(values: Any) -> dict[str, Any]:
    found = {}
    for key, value in _mapping(values).items():
        if key == "reader":
            raise InputError("a layout cannot name code to run; give it with --reader")
        name = choose(key.replace("-", "_"), KEYS, "key")
        if value is not None:
            with located(name):
                if name != "readout" and [
                    *islice(files.leaves(value), _MOST_VALUES, _MOST_VALUES + 1)
                ]:
                    raise InputError("it is too large once its YAML aliases are written out")
                found[name] = _PARSERS[name](value) if name in _PARSERS else value
    return found
