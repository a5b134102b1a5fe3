"""The options of a fit: as users give them, and as they reach an estimator."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from qtpipe.core.basics.options import Option
from qtpipe.core.basics.seeds import Seed, generator
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.solvers.solution import Stopping
from qtpipe.core.states.losses import LOSSES
from qtpipe.errors import InputError, choose, whole_number

_BACKENDS = ("native", "cvxpy")


@dataclass(frozen=True)
class Options:
    stopping: Stopping = field(default_factory=Stopping)
    backend: str = "native"
    threshold: float | None = None
    loss: str = "frobenius"
    beta: float = 0.5
    # The ML estimates, against which a threshold is chosen for a loss that needs states.
    ml_estimates: Array | None = None
    any_optimum: bool = False  # where several states fit equally well, it does not matter which
    seed: Seed = 0

    @cached_property
    def rng(self) -> np.random.Generator:
        """Few estimators need one, and making it takes a twentieth of a small fit."""
        return generator(self.seed)


def _number(is_allowed: Callable[[float], bool], rule: str) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if not (isinstance(value, Real) and is_allowed(float(value))):
            raise InputError(f"{rule}, not {value!r}")
        return value

    return check


# A study sets the last three for all its cells, under `solver`.
FIT_OPTIONS = {
    "threshold": Option(
        _number(lambda x: 0 <= x <= 1, "threshold must lie between 0 and 1"),
        "fitting",
        "real",
        help="for TLS and TGLS (default: cross-validated)",
        label="Threshold of TLS and TGLS",
    ),
    "beta": Option(
        _number(lambda x: 1e-6 <= x <= 1e6, "beta must lie between 1e-6 and 1e6"),
        "fitting",
        "real",
        help=f"hedgedML's power of det(rho) (default: {Options.beta})",
        label="Beta of hedgedML",
    ),
    "loss": Option(
        lambda name: choose(name, LOSSES, "loss"),
        help="what the cross-validation of TLS, TGLS and cvML minimises",
        default=Options.loss,
    ),
    "backend": Option(
        lambda name: choose(name, _BACKENDS, "back end"),
        "fitting",
        "choice",
        help="the solver",
        default=Options.backend,
        choices=_BACKENDS,
        in_datasets=False,
        label="Back end",
    ),
    "tolerance": Option(
        _number(lambda x: 0 < x < np.inf, "tolerance must be a positive number"),
        "fitting",
        "real",
        help="the gap to stop at, in log-likelihood",
        default=Stopping.tolerance,
        label="Tolerance",
        in_datasets=False,
    ),
    "max_iterations": Option(
        lambda number: whole_number(number, "max_iterations", 1),
        "fitting",
        "whole",
        help="the solver's limit",
        metavar="N",
        default=Stopping.max_iterations,
        label="Most iterations",
        in_datasets=False,
    ),
}
