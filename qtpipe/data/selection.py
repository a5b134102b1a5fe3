"""How many of an experiment's trials are in its counts, where some were dropped or lost."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.numerics.linalg import Array

NO_INPUT = "", np.ones((1, 1))  # the name and the state, where the counts are of a state


class Survival(NamedTuple):
    state: Array  # of the input
    kept: float
    trials: float


@dataclass(frozen=True)
class Selection:
    """`by_input` is by the inputs' names. It is empty if the trials are not known."""

    causes: tuple[str, ...]
    by_input: dict[str, Survival]

    @classmethod
    def of_all(cls, counts: Counts) -> "Selection":
        """The selection that kept every shot of these counts."""
        design, totals = counts.design, counts.shots.reshape(-1, counts.design.settings).sum(axis=0)
        if not isinstance(design, ProcessDesign):
            return cls((), {NO_INPUT[0]: Survival(NO_INPUT[1], totals.sum(), totals.sum())})
        pairs = np.arange(design.settings) if design.map.pairs is None else design.map.pairs
        sums = np.bincount(pairs // design.measurement.settings, totals)
        rows = zip(design.inputs.names.tolist(), design.inputs.states, sums, strict=False)
        return cls((), {name: Survival(state, x, x) for name, state, x in rows if x})

    @property
    def totals(self) -> tuple[float, float]:
        """The kept shots, and the trials."""
        _, kept, trials = zip(*self.by_input.values(), strict=True)
        return float(sum(kept)), float(sum(trials))

    def __add__(self, other: "Selection") -> "Selection":
        both = self.by_input | other.by_input if self.by_input and other.by_input else {}
        for name in self.by_input.keys() & other.by_input.keys():
            one, two = self.by_input[name], other.by_input[name]
            both[name] = Survival(one.state, one.kept + two.kept, one.trials + two.trials)
        return Selection(tuple(dict.fromkeys(self.causes + other.causes)), both)
