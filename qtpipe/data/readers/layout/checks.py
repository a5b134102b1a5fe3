"""Checks of the values in a layout. Each gives the value in its usual form, or raises."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from qtpipe.core.basics.limits import MAX_REPEATS
from qtpipe.core.basics.options import as_comma_list, as_texts
from qtpipe.data.readers.containers.numbers import is_number, parse_number, real_number
from qtpipe.data.readers.layout.roles import AMOUNTS, LISTABLE, MODE_ROLES, PER_QUBIT, ROLES
from qtpipe.data.readers.units import SHARE, Unit, quantities, unit_of
from qtpipe.errors import InputError, choose, quoted, whole_number

_MOST_LOOPS = 12


def as_mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"expected keys and values, not {quoted(value)}")
    return {str(key): item for key, item in value.items()}


def between(low: int, high: int) -> Callable[[Any], int]:
    return lambda x: whole_number(
        parse_number(x).real if isinstance(x, str) else x, "it", low, high
    )


def one_of(*choices: str) -> Callable[[Any], str]:
    return lambda value: choose(value, choices, "value").replace("projector", "setting")


def by_key(key: Callable[[str], str], parse: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: {key(name): parse(item) for name, item in as_mapping(value).items()}


def as_role(name: str) -> str:
    return choose(name, (*ROLES, "projector", *MODE_ROLES), "role").replace("projector", "setting")


def as_header(value: Any) -> int:
    return 0 if str(value).lower() in ("none", "false", "no") else between(0, 10**9)(value)


def as_columns(value: Any) -> dict[str, list[str]]:
    columns = by_key(as_role, as_texts)(value)
    for role, names in columns.items():
        if not names or (len(names) > 1 and role not in (*PER_QUBIT, *AMOUNTS, *LISTABLE)):
            raise InputError(f"the role {role} takes one column, not {len(names)}")
    return dict(columns)


def as_order(value: Any) -> dict[str, list[str]]:
    if len(as_mapping(value)) > _MOST_LOOPS:
        raise InputError(f"it has {len(value):,} keys; the limit is {_MOST_LOOPS}")
    order = {}
    for name, labels in as_mapping(value).items():
        role = "setting" if name == "projector" else name
        if not isinstance(labels, list | tuple):
            is_label = role in ("setting", "outcome")
            is_label |= role == "prepared" and not str(labels).isdecimal()
            labels = list(str(labels)) if is_label else range(between(1, 10**6)(labels))
        order[role] = as_texts(labels)
        if not labels or sum(map(len, order.values())) > 2 * 10**6:
            raise InputError(f"{name} has {'too many' if labels else 'no'} labels")
    return order


def distinct(items: list[Any]) -> list[Any]:
    if twice := [item for item, times in Counter(items).items() if times > 1]:
        raise InputError(f"{quoted(twice[0])} is given twice")
    return items


def as_bits(value: Any) -> list[int]:
    return distinct(list(map(between(0, 10**4), as_comma_list(value))))


def as_postselect(value: Any) -> dict[int, str]:
    is_mapping = isinstance(value, Mapping)
    pairs = value.items() if is_mapping else [x.partition("=")[::2] for x in as_comma_list(value)]
    kept = [choose(x, "01", "value of a bit") for _, x in pairs]
    return dict(zip(as_bits([bit for bit, _ in pairs]), kept, strict=True))


def as_number_of_repeats(value: Any) -> int:
    number = real_number(value) if isinstance(value, str) and is_number(value) else value
    return whole_number(number, "a number of repeats", 0, MAX_REPEATS)


def as_repeats(value: Any) -> str | list[int]:
    """A column, or a number for each run. A number that stands alone is a column's position."""
    value = value.tolist() if hasattr(value, "tolist") else value
    items = as_comma_list(value)
    is_list = isinstance(value, list | tuple | range) or bool(items[1:])
    if is_list and any(map(is_number, items)):
        return [as_number_of_repeats(x) for x in (items if items[-1] else items[:-1])]
    if not (names := as_texts(value)) or names[1:] or not names[0]:
        raise InputError(f"expected one column, or a number for each run, not {quoted(value)}")
    return names[0]


def measured(bare: Unit, word: str | None = None) -> Callable[[Any], Any]:
    """A check for numbers whose unit is `bare` unless they name one, such as '4ns' or '1,2;3,4'."""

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


def number_or(word: str | None, low: float, high: float) -> Callable[[Any], Any]:
    """A check for one number, which may be a percentage, or for this word."""

    def parse(value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() == word:
            return word
        number = quantities(value, SHARE)
        if number.ndim or not low <= number <= high:
            other = f", or {word}" if word else ""
            raise InputError(
                f"expected a number from {low:g} to {high:g}{other}, not {quoted(value)}"
            )
        return float(number)

    return parse


def as_contrast(value: Any) -> Any:
    if (contrast := number_or("fit", -1e6, 1e6)(value)) != "fit" and abs(contrast) < 1e-6:
        raise InputError("a contrast of 0 leaves nothing to fit")
    return contrast


def as_axes(value: Any) -> list[str]:
    """Each as LOW:HIGH."""
    axes = [[*map(real_number, text.split(":"))] for text in as_comma_list(value)]
    axes = [x if x[1:] else [-x[0], x[0]] for x in axes]
    if len(axes) > 2 or any(len(x) > 2 or x[0] == x[1] for x in axes):
        raise InputError(f"expected one axis or two, such as -3:3,-2:2, not {quoted(value)}")
    return [f"{low}:{high}" for low, high in axes]


def as_unit(value: Any) -> str:
    if not unit_of(str(value)):
        raise InputError(f"{quoted(value)} is not a unit such as counts, kHz, ms, rad or %")
    return str(value)


as_plate = one_of("qwp", "hwp")
