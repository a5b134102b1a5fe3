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
    low, high = -_rounded_up(-interval[0], digits), _rounded_up(interval[1], digits)
    if low == high:  # it is too narrow for any digits that are worth printing
        low, high = (
            low - 0.1**digits * (interval[0] < low),
            high + 0.1**digits * (interval[1] > high),
        )
    bounds = f"[{fixed(low, digits)}, {fixed(high, digits)}]"
    return "" if value is None else fixed(value, digits), bounds


def _rounded_up(bound: float, digits: int) -> float:
    """So that a bound still holds as it is printed. The arithmetic's own rounding is let off."""
    return float(math.ceil(bound * 10.0**digits - 1e-6) / 10.0**digits)


def upper_bound(bound: float, figures: int) -> str:
    """To so many significant figures, and never less than it is."""
    if not 0 < bound < math.inf:
        return f"{max(bound, 0):g}"
    return f"{_rounded_up(bound, figures - 1 - math.floor(math.log10(bound))):.{figures}g}"


def _digits_for(interval: Any) -> int:
    """The decimals that give half its width two figures, or one if that is 3 or more."""
    return min(max(math.ceil(-math.log10(max(interval[1] - interval[0], 1e-12) / 2 / 3)), 0), 9)


def rounded(value: float, interval: Any) -> TableCell:
    """To the digits of its error."""
    return cell(value, interval, _digits_for(interval) if interval else 3)
