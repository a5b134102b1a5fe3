"""Units of time, rate, angle and number, in their usual spellings."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers.files import plain
from qtpipe.data.readers.containers.numbers import real_number
from qtpipe.errors import InputError, quoted


class Unit(NamedTuple):
    kind: str  # time, rate, angle, power, number, or share for a part of a whole
    size: float  # in seconds, per second, radians, watts or ones
    period: float | None = None  # the seconds in "counts per 10 s"


ONE, SHARE, HERTZ = Unit("number", 1), Unit("share", 1), Unit("rate", 1)
SECOND, NANOSECOND = Unit("time", 1), Unit("time", 1e-9)
DEGREE, WAVE = Unit("angle", math.pi / 180), Unit("angle", 2 * math.pi)
_SMALL = {"": 1, "m milli": 1e-3, "u μ mu micro": 1e-6, "n nano": 1e-9, "p pico": 1e-12, "f": 1e-15}
_LARGE = {"": 1, "k kilo": 1e3, "m mega": 1e6, "g giga": 1e9}
_NAMES = (
    ("s sec second", SECOND, _SMALL),
    ("min minute", Unit("time", 60), None),
    ("h hr hour", Unit("time", 3600), None),
    ("hz hertz cps", HERTZ, _LARGE),
    ("cpm", Unit("rate", 1 / 60), _LARGE),
    ("w watt", Unit("power", 1), _SMALL),
    ("rad radian", Unit("angle", 1), _SMALL),
    ("deg degree ° o", DEGREE, None),
    ("pi π pirad πrad", Unit("angle", math.pi), None),
    ("wave turn λ lambda", WAVE, None),
    ("count cnt ct c coincidence cc photon event click", ONE, _LARGE),
    ("1 #", ONE, None),
    ("k thousand", Unit("number", 1e3), None),
    ("million", Unit("number", 1e6), None),
    ("% percent percentage pct", Unit("share", 0.01), None),
    ("fraction probability", SHARE, None),
)
_UNITS = {
    prefix + name + plural: Unit(unit.kind, unit.size * size)
    for names, unit, prefixes in _NAMES
    for spellings, size in (prefixes or {"": 1}).items()
    for prefix in spellings.split() or [""]
    for name in names.split()
    for plural in (("", "s") if len(name) > 1 else ("",))
}
_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.,' ]*\d\.?(?:[eE][-+]?\d+)?) *(\D.*)")
DURATION = re.compile(r"00?:([0-5]\d):([0-5]\d(?:\.\d+)?)")  # below an hour, as Excel writes it
_MULTIPLE_OF_PI = re.compile(r"([-+]?)([\d.]*)\*?(?:pi|π)(?:/([1-9]\d?))?")


def unit_of(text: str) -> Unit | None:
    """The unit that `text` spells, in any letter case.

    >>> unit_of("msec"), unit_of("kcounts / 10 s")
    (Unit(kind='time', size=0.001, period=None), Unit(kind='rate', size=100.0, period=10.0))
    """
    spelt = re.sub(r"^(in|units of) |[\s_*·^]|\.$", "", plain(text[:60]).lower().strip())
    if spelt in _UNITS:
        return Unit("rate", 1e-3) if "mHz" in text else _UNITS[spelt]
    if found := re.fullmatch(r"(.*?)(?:/|per|in)(.+)|(.*)(s)(?:ec)?-1", spelt):
        above, below = unit_of(found[1] or found[3] or "1"), unit_of(found[2] or found[4])
        if above and below and (above.kind, below.kind) == ("number", "time"):
            return Unit("rate", above.size / below.size, below.period)
    # A superscript has become a plain digit by now, so 103 is 10 cubed.
    elif found := re.fullmatch(r"[x×]?(?:(?:10|1e\+?)([2-9])|(\d+\.?\d*))(\D.*)?", spelt):
        factor = 10.0 ** int(found[1]) if found[1] else float(found[2])
        unit = unit_of(found[3]) if found[3] else ONE if found[1] or spelt[0] in "x×" else None
        if unit and factor:
            size = factor * unit.size
            return Unit(unit.kind, size, size if unit.kind == "time" else unit.period)
    return None


def split_unit(text: str) -> tuple[str, Unit | None]:
    """The number and the unit in a text such as '4 ns', '5%' or 'pi/2'."""
    if found := _MULTIPLE_OF_PI.fullmatch(text.lower().replace(" ", "")):
        return found[1] + (found[2] or "1"), Unit("angle", math.pi / int(found[3] or 1))
    if found := DURATION.fullmatch(text):
        return str(60 * int(found[1]) + float(found[2])), SECOND
    found = _NUMBER_AND_UNIT.fullmatch(text)
    # In 4 104 the space marks the thousands, though 104 alone is a unit: 10 to the fourth.
    unit = unit_of(found[2]) if found and not found[2].strip().isdigit() else None
    return (found[1], unit) if found and unit else (text, None)


def quantities(value: Any, bare: Unit) -> Array:
    """A number, or nested lists of them, in fixed units. `bare` is the unit where none is given."""
    if isinstance(value, list | tuple):
        parts = [quantities(item, bare) for item in value]
        if len({part.shape for part in parts}) != 1:
            raise InputError("expected numbers in rows of equal length")
        return np.array(parts)
    number, unit = split_unit(plain(value).strip()) if isinstance(value, str) else (value, None)
    if unit and unit.kind != bare.kind:
        raise InputError(f"{quoted(value)} is no {bare.kind}")
    return np.array(real_number(number) * (unit or bare).size)


def has_unit(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(has_unit, value))
    return isinstance(value, str) and split_unit(plain(value).strip())[1] is not None


def as_numbers(values: Array) -> str:
    """For a report, as an option would give them: commas within a row, and semicolons between."""
    rows = values.reshape(-1, values.shape[-1] if values.ndim else 1)
    return "; ".join(", ".join(f"{x:.4g}" for x in row) for row in rows)
