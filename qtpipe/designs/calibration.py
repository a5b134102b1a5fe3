"""How well a design's corrections, such as its readout error, are known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

_Design = TypeVar("_Design")  # importing Design itself would make a circle


@dataclass(frozen=True)
class Calibration(Generic[_Design]):
    """`note` is a clause for the report.

    `redraw` gives the design as a repeat of the calibration might have found it, which is how its
    noise enters the error bars. It is None for corrections that are taken as exact.
    """

    note: str
    redraw: Callable[[np.random.Generator], _Design] | None = None
