"""Numbers as text, with as many digits as their intervals call for."""

import math
from typing import Any

TableCell = tuple[str, str]  # a value and its interval; either may be empty


def fixed(value: float, digits: int = 4) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}"  # adding 0.0 turns -0.0 into 0.0


def cell(value: float | None, interval: Any = None, digits: int = 4) -> TableCell:
    if interval is None:
        return "" if value is None else fixed(value, digits), ""
    # An interval that is narrower than the last digit must not look like a point.
    digits = max(digits, _digits_for(interval) - 1) if interval[1] > interval[0] + 1e-9 else digits
    bounds = f"[{fixed(interval[0], digits)}, {fixed(interval[1], digits)}]"
    return "" if value is None else fixed(value, digits), bounds


def _digits_for(interval: Any) -> int:
    """The decimals that give half its width two figures, or one if that is 3 or more."""
    return min(max(math.ceil(-math.log10(max(interval[1] - interval[0], 1e-12) / 2 / 3)), 0), 9)


def value_cell(entry: dict[str, Any]) -> TableCell:
    return cell(entry.get("value"), entry.get("interval"))


def rounded(value: float, interval: Any) -> TableCell:
    """To the digits of its error."""
    return cell(value, interval, _digits_for(interval) if interval else 3)
