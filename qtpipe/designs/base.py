"""What every design provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qtpipe.errors import Declined
from qtpipe.numerics.linalg import Array, dagger


@dataclass(frozen=True)
class Calibration:
    """Where a design's corrections came from, and how well they are known.

    `redraw` gives the design as a repeat of the calibration might have found it. It is None for
    corrections that are taken as exact.
    """

    note: str
    redraw: "Callable[[np.random.Generator], Design] | None" = None


class Design(ABC):
    """A measurement of `settings` settings with `outcomes` outcomes each, in `dimension` levels."""

    calibration: Calibration | None = None
    # The user's own names for the settings, and for single projectors.
    setting_names: Sequence[str] | None = None
    outcome_names: Sequence[str] | None = None
    # For single projectors, which of each qubit's two detectors counted it, as bits.
    detectors: Array | None = None
    # How the two levels of a qubit are written: "HV" for photons.
    levels = "01"

    def __init__(self, dimension: int, settings: int, outcomes: int) -> None:
        self.dimension = dimension
        self.settings = settings
        self.outcomes = outcomes

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    @abstractmethod
    def apply(self, matrix: Array) -> Array:
        """Tr(E matrix) for every effect E: (..., d, d) Hermitian -> (..., settings, outcomes)."""

    @abstractmethod
    def adjoint(self, table: Array) -> Array:
        """The effects summed with the weights in `table`."""

    @abstractmethod
    def _select(self, settings: Array) -> "Design": ...

    def select(self, settings: Array) -> "Design":
        """The design made of the settings with these indices."""
        design = self._select(settings)
        design.levels, design.calibration = self.levels, self.calibration
        if self.setting_names:
            design.setting_names = [self.setting_names[index] for index in settings]
        if self.calibration and (redraw := self.calibration.redraw):
            design.calibration = replace(
                self.calibration, redraw=lambda rng: redraw(rng).select(settings)
            )
        return design

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """What a file must hold to rebuild this design."""

    @abstractmethod
    def describe(self) -> str:
        """A phrase for reports."""

    def arrange(self, table: Array) -> Array:
        """A stack of tables in the layout that `pull_back` reads fastest."""
        return np.asarray(table, float)

    def pull_back(
        self, matrix: Array, combine: Callable[[Array, Array], Array], arranged: Array
    ) -> Array:
        """adjoint(combine(apply(matrix), table)) for a stack: the inner loop of every solver.

        `combine` acts entry by entry, may overwrite its first argument, and gives 0 for a 0 in
        the table.
        """
        return self.adjoint(combine(self.apply(matrix), arranged))

    @property
    def acts_on_factors(self) -> bool:
        """Whether `pull_back_factor` is the faster for a thin factor."""
        return False

    def pull_back_factor(
        self, root: Array, combine: Callable[[Array, Array], Array], arranged: Array
    ) -> Array:
        """pull_back(root root*) @ root."""
        return self.pull_back(root @ dagger(root), combine, arranged) @ root

    def setting_name(self, index: int) -> str:
        return self.setting_names[index] if self.setting_names else f"#{index + 1}"

    def row_name(self, setting: int, outcome: int) -> str:
        """What the user would call one entry of the table."""
        if self.outcome_names and self.settings == 1:
            return self.outcome_names[outcome]
        width = self.outcomes.bit_length() - 1
        label = f"{outcome:0{width}b}" if self.outcomes == 2**width else str(outcome)
        name = self.outcome_names[outcome] if self.outcome_names else label
        return f"{self.setting_name(setting)} {name}"

    @property
    def without_readout(self) -> "Design":
        return self

    @property
    def qubits(self) -> int | None:
        """The number of qubits, or None if the dimension is no power of two."""
        exponent = self.dimension.bit_length() - 1
        return exponent if 2**exponent == self.dimension else None

    # The solvers need effects that sum to the identity. A design whose effects do not offers
    # an equivalent one, and the changes of frame to and from it.

    @property
    def povm(self) -> "Design":
        return self

    def to_povm_frame(self, rho: Array) -> Array:
        return rho

    def from_povm_frame(self, matrix: Array) -> Array:
        return matrix

    def observable_in_povm_frame(self, observable: Array) -> Array:
        return observable

    def observable_in_lab_frame(self, observable: Array) -> Array:
        return observable

    def probabilities(self, rho: Array) -> Array:
        """Outcome probabilities of the states `rho`, of shape (..., settings, outcomes)."""
        return self.povm.apply(self.to_povm_frame(np.asarray(rho)))

    # Linear inversion.

    @property
    @abstractmethod
    def inverts_directly(self) -> bool:
        """Whether `solve_gram` is a formula rather than an iteration."""

    @abstractmethod
    def gram(self, matrix: Array) -> Array:
        """adjoint(apply(matrix))."""

    @abstractmethod
    def solve_gram(self, matrix: Array) -> Array:
        """The x with gram(x) = matrix."""

    @abstractmethod
    def approximate_solve_gram(self, matrix: Array) -> Array:
        """A cheap positive stand-in for `solve_gram`."""

    @abstractmethod
    def solve_with_trace(self, matrix: Array, wanted: float) -> Array:
        """The x of trace `wanted` for which gram(x) - matrix is a multiple of the identity."""

    @abstractmethod
    def invert(self, frequencies: Array) -> Array:
        """The trace-one Hermitian matrix whose image is closest to `frequencies`."""

    @cached_property
    @abstractmethod
    def unmeasured(self) -> str | None:
        """What the design leaves undetermined, in words, or None if it fixes every state."""

    @cached_property
    @abstractmethod
    def blind_directions(self) -> Array:
        """The null space of `apply`, as columns of packed matrices. For small dimensions only."""

    def require_complete(self, user: str) -> None:
        if self.unmeasured:
            raise Declined(
                f"{user} needs a design that determines the state, and this one does not measure "
                f"{self.unmeasured}. ML and posLS can run on it"
            )
