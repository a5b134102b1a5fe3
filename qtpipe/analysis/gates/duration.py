"""The option that turns a gate's damping and dephasing into T1 and T2."""

import re
from numbers import Real
from typing import Any

from qtpipe.core.basics.options import Option
from qtpipe.errors import InputError, quoted

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}


def _in_seconds(given: Any) -> float:
    """A bare number is in seconds, but one of 1 or more was surely meant in another unit."""
    is_number = isinstance(given, Real) and not isinstance(given, bool)
    text = repr(float(given)) if is_number else str(given)
    found = re.fullmatch(r"\s*(\d*\.?\d+(?:[eE][-+]?\d{1,2})?)\s*([^\d\s]*)\s*", text)
    number, unit = (float(found[1]), found[2]) if found else (0, "")
    if not (number > 0 and (unit in _SECONDS if unit else number < 1)):
        raise InputError(
            f"the duration must be a positive time with its unit, such as 40ns, not {quoted(given)}"
        )
    return number * _SECONDS[unit or "s"]


DURATION = Option(
    _in_seconds,
    "report",
    help="of one gate, such as 40ns, for T1 and T2 in the error budget",
    metavar="TIME",
    label="Duration of the gate",
    example="40ns",
)
