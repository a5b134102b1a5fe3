"""What an analysis is asked for. A subject takes the options that its own `Request` declares."""

from numbers import Real
from pathlib import PurePath
from typing import Any

from qtpipe.core.basics.frozen import Frozen
from qtpipe.core.basics.limits import MAX_RESAMPLES
from qtpipe.core.basics.options import Option, as_yes_or_no, declared
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.errors import InputError, choose, whole_number


def _methods(given: Any) -> list[str]:
    texts = [given] if isinstance(given, str) else given or [""]
    names = (name for text in texts for name in str(text).split(","))
    return [choose(name, [*ESTIMATORS, "all", "none"], "estimator") for name in names]


def _observables(given: Any) -> list[Any]:
    is_one = isinstance(given, str | PurePath) or getattr(given, "ndim", 0) == 2
    return [given] if is_one else list(given)


def _confidence(level: Any) -> Any:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        shown = f"the text {level!r}" if isinstance(level, str) else level
        raise InputError(f"confidence must lie strictly between 0 and 1, not {shown}")
    return level


# The options that several subjects take. Each may word the help in its own way.
METHODS = Option(
    _methods,
    "report",
    "repeated",
    metavar="METHOD",
    default=["ML"],
    neutral=["none"],
    flag="--method",
    label="Estimators",
)
TARGET = Option(group="report", form="text", may_be_file=True, label="Target")
OBSERVABLES = Option(
    _observables,
    "report",
    "repeated",
    help="a Pauli string, a sum such as '0.5*XX - ZZ', or a file with a Hermitian matrix",
    metavar="X",
    neutral=[],
    flag="--observable",
    may_be_file=True,
    label="Observables",
    example="Z0 Z1; 0.5*XX - YY",
)
RANDOMISED = Option(as_yes_or_no, "report", "flag", neutral=False, label="Random settings")
BOOTSTRAP = Option(
    lambda number: whole_number(number, "bootstrap", 10, MAX_RESAMPLES) if number else 0,
    "report",
    "whole",
    help="resamples for the error bars; 0 for none (default: up to 200)",
    metavar="N",
    neutral=0,
    label="Resamples",
    example="200, or 0 for no error bars",
)
CONFIDENCE = Option(
    _confidence, "report", "real", help="of the intervals", default=0.95, label="Confidence"
)
SEED = Option(
    lambda seed: whole_number(seed, "seed", 0),
    "report",
    "whole",
    help="for resamples and folds",
    default=0,
    in_datasets=False,
    label="Seed",
)


class Request(Frozen):
    """The values have passed their options' checks."""

    confidence: float = declared(CONFIDENCE)
    seed: int = declared(SEED)


class FitRequest(Request):
    """For a subject that the estimators of the catalog fit."""

    methods: list[str] = declared(METHODS)
    target: Any = declared(TARGET)  # an array, a name or a file
    randomised: bool | None = declared(RANDOMISED)  # None leaves it to the file
    bootstrap: int | None = declared(BOOTSTRAP)  # None leaves it to the size
    tolerance: float = declared(FIT_OPTIONS["tolerance"])
    max_iterations: int = declared(FIT_OPTIONS["max_iterations"])

    @property
    def fit_options(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name in FIT_OPTIONS}
