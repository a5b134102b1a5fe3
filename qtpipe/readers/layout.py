"""The layout: what each part of a file means. Detection makes one, and so can the user."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from typing import Any

from qtpipe.errors import InputError, choose, located, whole_number
from qtpipe.limits import MAX_SHOTS
from qtpipe.readers import sources
from qtpipe.readers.column import quoted
from qtpipe.readers.numbers import parse_number, real_number

CHOICES = {
    "bit_order": ("big", "little"),
    "outcomes": ("auto", "bits", "decimal"),
    "decimal": ("auto", "point", "comma"),
    "r_sign": ("minus", "plus"),
    "pulse_sense": ("unstated", "right", "left"),
}
# A role of this kind takes a column for each qubit, or for each detector.
PER_QUBIT = ("setting", "outcome", "prepared", "ket", "hwp", "qwp", "theta", "phi", "singles")
AMOUNTS = ("count", "frequency", "rate")
ROLES = (
    *PER_QUBIT,
    *AMOUNTS,
    *("shots", "time", "intensity", "efficiency", "accidentals", "dark"),
    *("expectation", "stderr", "contrast", "contrast_shots"),
)
ASK = "describe the file with --layout (--print-layout gives a start)"


@dataclass(frozen=True)
class Layout:
    """docs/layouts.md explains the keys. Columns are named by their header, or counted from 0."""

    # Where the table is, and what is in it.
    path: str | None = None
    header: int | None = None  # the row's number, or 0 for no header
    columns: dict[str, list[str]] = field(default_factory=dict)
    wide: str = "outcome"
    ignore: list[str] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    order: dict[str, list[str]] = field(default_factory=dict)
    qubits: int = 1
    fastest: str = "last"
    # Data sets.
    by: list[str] = field(default_factory=list)
    pool: bool = False
    # Notation.
    shots: int | None = None
    bit_order: str = "big"
    outcomes: str = "auto"
    decimal: str = "auto"
    r_sign: str = "minus"
    # The register.
    bits: list[int] = field(default_factory=list)
    postselect: dict[int, str] = field(default_factory=dict)
    drop_leakage: bool = False
    # The apparatus.
    bases: Any = None
    pulse_sense: str = "unstated"
    first_plate: str = "qwp"
    retardance: Any = None
    plate_zero: Any = None
    readout: Any = None
    conf: str | None = None
    window: Any = None
    dark_counts: Any = None
    efficiency: Any = None
    crosstalk: Any = None

    def given(self) -> dict[str, Any]:
        """The keys that differ from their defaults."""
        return {key: value for key, value in vars(self).items() if _differs(key, value)}

    def over(self, base: "Layout") -> "Layout":
        return replace(base, **self.given())

    @property
    def selects_bits(self) -> bool:
        return bool(self.bits or self.postselect or self.drop_leakage)

    def as_yaml(self) -> str:
        import yaml

        columns = {role: x[0] if len(x) == 1 else x for role, x in self.columns.items()}
        values = self.given() | ({"columns": columns} if columns else {})
        values = {key: x.tolist() if hasattr(x, "tolist") else x for key, x in values.items()}
        blocks = (
            yaml.safe_dump(
                {key: value},
                default_flow_style=None if isinstance(value, dict | list) else False,
                sort_keys=False,
                allow_unicode=True,
            )
            for key, value in values.items()
        )
        return "".join(blocks)


KEYS = tuple(key.name for key in fields(Layout))
_DEFAULTS = vars(Layout())


def make_layout(description: Any = None, **options: Any) -> Layout:
    """From a YAML file or a mapping, with `options` laid over it."""
    if isinstance(description, str | PathLike):
        with located(f"layout {sources.display_name(str(description))}"):
            base = _checked(_load(str(description)))
    else:
        base = _checked({} if description is None else description)
    return _checked(options).over(base)


def _differs(key: str, value: Any) -> bool:
    return value is not None if _DEFAULTS[key] is None else value != _DEFAULTS[key]


def _load(path: str) -> Any:
    import yaml

    class Loader(yaml.BaseLoader):
        """Every value stays text, or the label 01 would become the number 1."""

        def construct_mapping(self, node: Any, deep: bool = False) -> Any:
            keys = [key.value for key, _ in node.value]
            if twice := [key for key in keys if keys.count(key) > 1]:
                raise InputError(f"the key {quoted(twice[0])} is given twice")
            return super().construct_mapping(node, deep)

    try:
        return yaml.load(sources.decode(sources.read_bytes(path)), Loader) or {}
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "")
        raise InputError(f"line {mark.line + 1 if mark else 1}: not YAML ({problem})") from None


def _checked(values: Any) -> Layout:
    found = {}
    for key, value in _mapping(values).items():
        name = choose(key.replace("-", "_"), KEYS, "key")
        if value is not None:
            with located(name):
                found[name] = _PARSERS.get(name, _as_is)(value)
    return Layout(**found)


def _as_is(value: Any) -> Any:
    return value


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
    def parse(value: Any) -> int:
        number = parse_number(value).real if isinstance(value, str) else value
        return whole_number(number, "it", low, high)

    return parse


def _one_of(*choices: str) -> Callable[[Any], str]:
    return lambda value: choose(value, choices, "value")


def _flag(value: Any) -> bool:
    return choose(value, ("true", "false", "yes", "no"), "value") in ("true", "yes")


def _role(name: str) -> str:
    role = choose(name, (*ROLES, "projector"), "role")
    return "setting" if role == "projector" else role


def _columns(value: Any) -> dict[str, list[str]]:
    columns = {_role(role): _texts(names) for role, names in _mapping(value).items()}
    for role, names in columns.items():
        if not names or (len(names) > 1 and role not in (*PER_QUBIT, *AMOUNTS)):
            raise InputError(f"the role {role} takes one column, not {len(names)}")
    return columns


def _order(value: Any) -> dict[str, list[str]]:
    order = {}
    for name, labels in _mapping(value).items():
        role = "setting" if name == "projector" else name
        if role in ("setting", "outcome"):
            order[role] = list(labels) if isinstance(labels, str) else _texts(labels)
        else:
            is_list = isinstance(labels, list | tuple)
            order[role] = _texts(labels if is_list else range(_whole(1, 10**6)(labels)))
        if not order[role]:
            raise InputError(f"{name} has no labels")
    return order


def _bits(value: Any) -> list[int]:
    bits = [_whole(0, 10**4)(text) for text in _comma_list(value)]
    if len(set(bits)) < len(bits):
        raise InputError("a bit is listed twice")
    return bits


def _postselect(value: Any) -> dict[int, str]:
    pairs = (
        _mapping(value).items()
        if isinstance(value, Mapping)
        else (text.partition("=")[::2] for text in _comma_list(value))
    )
    return {_whole(0, 10**4)(bit): choose(kept, "01", "value of a bit") for bit, kept in pairs}


def _numbers(value: Any, depth: int = 0) -> Any:
    """A number or nested lists of them. In text, semicolons part rows and commas numbers."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str) and (marks := [mark for mark in ";," if mark in value]):
        value = value.split(marks[0])
    if isinstance(value, list | tuple) and depth < 3:
        return [_numbers(item, depth + 1) for item in value]
    return real_number(value)


def _by_plate(value: Any) -> dict[str, Any]:
    return {choose(key, ("hwp", "qwp"), "plate"): _numbers(x) for key, x in _mapping(value).items()}


_PARSERS: dict[str, Callable[[Any], Any]] = {
    **{name: _one_of(*choices) for name, choices in CHOICES.items()},
    "path": str,
    "conf": str,
    "header": lambda x: 0 if str(x).lower() in ("none", "false", "no") else _whole(0, 10**9)(x),
    "columns": _columns,
    "wide": lambda x: _role(_one_of("outcome", "setting", "projector")(x)),
    "ignore": _texts,
    "constants": lambda x: {_role(role): str(text) for role, text in _mapping(x).items()},
    "labels": lambda x: {
        _role(role): {old: str(new) for old, new in _mapping(names).items()}
        for role, names in _mapping(x).items()
    },
    "order": _order,
    "qubits": _whole(1, 11),
    "fastest": _one_of("last", "first"),
    "by": _comma_list,
    "pool": _flag,
    "shots": _whole(1, MAX_SHOTS),
    "bits": _bits,
    "postselect": _postselect,
    "drop_leakage": _flag,
    "first_plate": _one_of("qwp", "hwp"),
    "retardance": _by_plate,
    "plate_zero": _by_plate,
    "window": _numbers,
    "dark_counts": _numbers,
    "efficiency": lambda x: "fit" if isinstance(x, str) and x.lower() == "fit" else _numbers(x),
    "crosstalk": _numbers,
}
