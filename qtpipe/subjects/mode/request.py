"""The options of a mode's analysis."""

from typing import Any

from qtpipe.analysis.request import METHODS, TARGET, Request
from qtpipe.core.basics.limits import MAX_MODE_LEVELS
from qtpipe.core.basics.options import Option, declared
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.errors import whole_number

_LEVELS = Option(
    lambda x: whole_number(x, "levels", 2, MAX_MODE_LEVELS),
    "fitting",
    "whole",
    help="the number of Fock levels (default: chosen from the data)",
    metavar="N",
    label="Levels of a mode",
)


class ModeRequest(Request):
    levels: int | None = declared(_LEVELS)
    methods: list[str] = declared(METHODS)
    target: Any = declared(TARGET)
    tolerance: float = declared(FIT_OPTIONS["tolerance"])
    max_iterations: int = declared(FIT_OPTIONS["max_iterations"])
