"""Numbers as people write them: decimal commas, thousands marks, and i for the imaginary unit."""

import cmath
import re
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import Advice, offer
from qtpipe.data.readers.containers.table import Column
from qtpipe.errors import InputError, quoted

_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+(?:{1}\d*)?"
_PATTERNS = {
    "point": re.compile(_GROUPED.format(", '", r"\.")),
    "comma": re.compile(_GROUPED.format(". '", ",")),
}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def parse_number(text: str, mark: str = "point") -> complex:
    spelt = text.lower()
    if _PATTERNS[mark].fullmatch(spelt):
        spelt = re.sub(r"[, ']" if mark == "point" else r"[. ']", "", spelt)
    elif mark == "comma" and "." in spelt:
        raise InputError(f"{quoted(text)} has a decimal point, but other numbers use a comma")
    if mark == "comma":
        spelt = spelt.replace(",", ".")
    spelt = re.sub(r"\s*([+-])\s*", r"\1", spelt)
    try:
        value = complex(re.sub(r"i(?=\)?$)", "j", spelt))
    except ValueError:
        value = cmath.nan
    # In accounts (5) is minus five, and Python would read it as five.
    if (
        "_" in spelt
        or re.fullmatch(r"\([^ij]*\)", spelt)
        or not cmath.isfinite(value)
        or spelt in ("i", "j")
    ):
        if text.startswith("="):
            raise InputError("the cell is a formula with no saved value; open and save the file")
        raise InputError(f"{quoted(text)} is not a number" if text else "a number is missing")
    return value


def is_number(text: str) -> bool:
    for mark in _PATTERNS:
        try:
            parse_number(text, mark)
        except InputError:
            continue
        return True
    return False


def real_number(value: Any) -> float:
    """A finite real number from a description, where it may be text."""
    number = parse_number(value.strip()) if isinstance(value, str) else value
    if isinstance(number, complex) and not number.imag:
        number = number.real
    if isinstance(number, bool) or not isinstance(number, Real) or not abs(float(number)) < 1e300:
        raise InputError(f"{quoted(value)} is not a real number")
    return float(number)


def is_numeric(column: Column) -> bool:
    return column.numbers is not None or any(map(is_number, column.texts[:100]))


def numbers_or_none(column: Column) -> Array | None:
    try:
        return read_numbers(column).real
    except InputError:
        return None


def only_rises(column: Column, within: Array | None = None, strictly: bool = True) -> bool:
    """Whether each value exceeds the one before it, among the rows that share a code."""
    if (values := numbers_or_none(column)) is None:  # dates and times sort as text
        values = column.spread(np.argsort(np.argsort(column.texts)))
    within = np.zeros(len(values), bool) if within is None else within
    order = np.argsort(within, kind="stable")
    steps = np.diff(values[order])[within[order][1:] == within[order][:-1]]
    return bool(steps.any() and (steps > 0 if strictly else steps >= 0).all())


def read_numbers(column: Column, decimal: str = "auto", dots_may_group: bool = False) -> Array:
    """The number in each cell. 1,234 is ambiguous, and with `dots_may_group` so is 1.234."""
    if column.numbers is not None:
        if not (finite := np.isfinite(column.numbers)).all():
            raise column.fault_at(~finite, "a number is missing or infinite")
        return column.numbers.astype(np.result_type(column.numbers, float), copy=False)
    mark = _decimal_mark(column.whole, dots_may_group) if decimal == "auto" else decimal
    if mark == "point" and "_" not in "".join(column.texts):
        with suppress(ValueError):  # the usual case, several times as fast
            values = np.fromiter(map(float, column.texts), float, len(column.texts))
            if np.isfinite(values).all():
                return column.spread(values)
    return column.spread(column.parse_distinct(partial(parse_number, mark=mark)))


def _decimal_mark(column: Column, dots_may_group: bool) -> str:
    """Let any number that can be read only one way decide for those, like 1,234, that cannot."""
    ambiguous = []
    for text in column.texts:
        if _AMBIGUOUS.fullmatch(text):
            ambiguous += [text] if "," in text or dots_may_group else []
        elif ("." in text or "," in text) and is_number(text):
            if _PATTERNS["point"].fullmatch(text):
                return "point"
            return "comma" if "," in text or _PATTERNS["comma"].fullmatch(text) else "point"
    if ambiguous:
        raise column.fault(
            ambiguous[0],
            Advice(
                f"{quoted(ambiguous[0])} may have a thousands mark or a decimal mark",
                offer("if the decimal mark is a point say", decimal="point"),
                offer("if it is a comma say", decimal="comma"),
            ),
        )
    return "point"
