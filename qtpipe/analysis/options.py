"""The options of a report, and the list of all that `qtpipe estimate` and `process` take."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from qtpipe.core.basics.limits import MAX_QUBITS, MAX_RESAMPLES
from qtpipe.core.basics.options import Option
from qtpipe.core.channels.named import GATE_NAMES
from qtpipe.core.estimators.catalog import ESTIMATORS, PROCESS_METHODS
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.core.states.named import STATE_NAMES
from qtpipe.data.readers.layout.checks import as_comma_list, as_flag, between
from qtpipe.data.readers.layout.keys import LAYOUT_OPTIONS
from qtpipe.errors import InputError, choose, located, whole_number

CONFIDENCE = 0.95


def _methods(names: Sequence[str]) -> list[str]:
    return [choose(name, [*ESTIMATORS, "all", "none"], "estimator") for name in names or [""]]


def _bootstrap(number: Any) -> Any:
    return whole_number(number, "bootstrap", 10, MAX_RESAMPLES) if number else number


def _confidence(level: Any) -> Any:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise InputError(f"confidence must lie strictly between 0 and 1, not {level}")
    return level


def _dims(value: Any) -> tuple[int, ...]:
    with located("dims"):
        listed = value.tolist() if hasattr(value, "tolist") else value
        return tuple(map(between(2, 2**MAX_QUBITS), as_comma_list(listed)))


REPORT_OPTIONS = {
    "methods": Option(
        _methods,
        "report",
        "repeated",
        help=f"{', '.join(ESTIMATORS)}, all or none; several with commas",
        metavar="METHOD",
        default=["ML"],
        flag="--method",
    ),
    "target": Option(
        group="report",
        form="text",
        help=f"a file with a ket or a density matrix, or {STATE_NAMES}",
        may_be_file=True,
    ),
    "observables": Option(
        group="report",
        form="repeated",
        help="a Pauli string, a sum such as '0.5*XX - ZZ', or a file with a Hermitian matrix",
        metavar="X",
        flag="--observable",
        may_be_file=True,
        commands=("estimate",),
    ),
    "randomised": Option(
        as_flag,
        "report",
        "flag",
        help="the local settings were drawn uniformly at random",
    ),
    "dims": Option(
        _dims,
        "report",
        "list",
        help="the levels of each subsystem, for entanglement (default: the design's qubits)",
        metavar="3,3",
        commands=("estimate",),
    ),
    "bootstrap": Option(
        _bootstrap,
        "report",
        "whole",
        help="resamples; 0 for none (default: up to 200)",
        metavar="N",
    ),
    "confidence": Option(
        _confidence, "report", "real", help="of the intervals", default=CONFIDENCE
    ),
    "seed": Option(
        lambda seed: whole_number(seed, "seed", 0),
        "report",
        "whole",
        help="for resamples and folds",
        default=0,
        in_datasets=False,
    ),
}
READING_OPTIONS = {
    "layout": Option(
        group="reading",
        form="repeated",
        help="a description of the file: a YAML file, or '{KEY: ...}'",
        may_be_file=True,
        label="Layout (YAML)",
    ),
    # It has no label, since the app must never run an upload.
    "reader": Option(
        group="reading",
        form="text",
        help="your own read(path), for any other kind of file",
        metavar="FILE.py",
        may_be_file=True,
    ),
    **{name: option for name, option in LAYOUT_OPTIONS.items() if option.group},
}
ESTIMATE_OPTIONS = REPORT_OPTIONS | READING_OPTIONS | FIT_OPTIONS
_HELP_FOR_PROCESSES = {
    "methods": f"{', '.join(PROCESS_METHODS)}, all or none; several with commas",
    "target": f"a file with a unitary or a Choi matrix, or {GATE_NAMES}",
    "randomised": "each pair of input and Pauli setting was drawn uniformly at random",
}


def options_of(command: str) -> dict[str, Option]:
    helps = _HELP_FOR_PROCESSES if command == "process" else {}
    own = {name: x for name, x in ESTIMATE_OPTIONS.items() if command in x.commands}
    return {name: replace(x, help=helps.get(name, x.help)) for name, x in own.items()}
