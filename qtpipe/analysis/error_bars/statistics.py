"""The functions of a matrix that get intervals. A state and a channel each have their own."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

from qtpipe.analysis.error_bars.scatter import Resampled
from qtpipe.core.numerics.linalg import Array

Intervals = dict[str, Array]  # [low, high] along the first axis
# A statistic's name, the side of it on which its tangent lies, and that tangent as an observable.
Slope = tuple[str, str, Array]


@dataclass
class Statistics:
    """This class itself has none, for resamples that serve only the fit test."""

    targets: dict[str, Array] = field(default_factory=dict)  # by the name of their fidelity
    dims: tuple[int, ...] = ()  # the levels of each subsystem, if they are known

    entrywise: ClassVar[tuple[str, ...]] = ()  # those that are the entries of a matrix
    has_own_slopes: ClassVar[bool] = False
    has_entry_ranges: ClassVar[bool] = False  # whether "real" and "imag" are among them

    @property
    def target(self) -> Array | None:
        """The one that a report is about."""
        return self.targets.get("fidelity")

    def of(self, rho: Array) -> dict[str, Array]:
        """For a stack of matrices. NaN marks one that is undefined."""
        return {}

    def values(self, rho: Array) -> dict[str, Array]:
        """For one matrix."""
        return {name: x[0] for name, x in self.of(rho[None]).items()}

    def limits(self, name: str, dimension: int) -> tuple[float, float]:
        """The least and the greatest that a statistic can be."""
        return 0, 1

    def slopes(self, states: Array, hedged: Array) -> Iterator[Slope]:
        """The tangents of all but the fidelities. `hedged` is `states` with some white noise."""
        return iter(())

    def widened(
        self, found: Intervals, values: dict[str, Array], resampled: Resampled
    ) -> Intervals:
        """Those intervals that need more room than the resamples show."""
        return {}

    def reconciled(self, found: Intervals, fidelities: list[Array]) -> Intervals:
        """The intervals, made to agree with each other and with those of a pure target."""
        return found
