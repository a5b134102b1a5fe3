"""How well a design's corrections, such as its readout error, are known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from qtpipe.core.numerics.bits import from_bits
from qtpipe.core.numerics.linalg import Array

_Design = TypeVar("_Design")  # importing Design itself would make a circle


@dataclass(frozen=True, eq=False)
class Tallies(Generic[_Design]):
    """The counts of a calibration, in `table`, whose last two axes are [read, prepared].

    For contrasts it has the shape (strings, 2, 1): a +1 eigenstate, read as +1 and as -1.
    `design_at` gives the design for a table of probabilities of that shape.
    """

    table: Array
    design_at: Callable[[Array], _Design]


def joint_tallies(read: Array, prepared: Array, amounts: Array) -> Array:
    """[read, prepared] for the whole register, from rows of bits that were seen `amounts` times."""
    d = 2 ** read.shape[1]
    return np.bincount(from_bits(read) * d + from_bits(prepared), amounts, d * d).reshape(d, d)


def tallies_by_qubit(read: Array, prepared: Array, amounts: Array) -> Array:
    """[qubit, read, prepared]. `amounts` has one column, or a column for each qubit."""
    pairs, weights = np.broadcast_arrays(2 * read + prepared, amounts)
    tallies = [np.bincount(x, y, 4) for x, y in zip(pairs.T, weights.T, strict=True)]
    return np.reshape(tallies, (-1, 2, 2))


@dataclass(frozen=True, eq=False)
class Calibration(Generic[_Design]):
    """A design's correction, and how uncertain it is. `note` is a clause for the report.

    `redraw` gives the design as a repeat of the calibration might have found it, which is how its
    noise enters the error bars. It is None for corrections that are taken as exact. The others
    come from `tallies`, or have some `fitted_parameters`, which the experiment's own counts gave.
    """

    note: str
    redraw: Callable[[np.random.Generator], _Design] | None = None
    tallies: Tallies[_Design] | None = None
    fitted_parameters: int = 0

    def carried_to(self, derived: Callable[[_Design], _Design]) -> "Calibration[_Design]":
        """This calibration for the design `derived(design)`, such as one with fewer settings."""
        redraw, own = self.redraw, self.tallies
        return replace(
            self,
            redraw=redraw and (lambda rng: derived(redraw(rng))),
            tallies=own and Tallies(own.table, lambda chances: derived(own.design_at(chances))),
        )
