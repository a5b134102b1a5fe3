"""How well a design's corrections, such as its readout error, are known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from qtpipe.numerics.linalg import Array

_Design = TypeVar("_Design")  # importing Design itself would make a circle


@dataclass(frozen=True, eq=False)
class Calibration(Generic[_Design]):
    """`note` is a clause for the report.

    `redraw` gives the design as a repeat of the calibration might have found it, which is how its
    noise enters the error bars. It is None for corrections that are taken as exact. `tallies` has
    the counts, indexed [read, prepared], if it is a calibration of the readout matrices.
    """

    note: str
    redraw: Callable[[np.random.Generator], _Design] | None = None
    tallies: Array | None = None

    def carried_to(self, derived: Callable[[_Design], _Design]) -> "Calibration[_Design]":
        """That of a design which is `derived` from the calibrated one."""
        redraw = self.redraw
        return replace(self, redraw=redraw and (lambda rng: derived(redraw(rng))))
