"""The parts that every design is made of."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Self

import numpy as np

from qtpipe.core.designs.calibration import Calibration
from qtpipe.core.designs.frame import Frame
from qtpipe.core.designs.labels import Labels
from qtpipe.core.designs.spaces import STATES
from qtpipe.core.inversion.general import Inversion
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import Declined


class Design(ABC):
    """A measurement of `settings` settings with `outcomes` outcomes each, in `dimension` levels.

    Those three and `probabilities` are public. The parts below are internal.

    map            from a state in the solvers' frame to probabilities
    inversion      least squares through `map`
    frame          from the laboratory's state to the solvers', and back
    lab_inversion  the same as `inversion`, in the laboratory's frame; it tells what is unmeasured
    labels         the user's names
    calibration    how well the corrections are known, if there are any

    A design for process tomography sees a channel as its Choi state, so `dimension` is then the
    square of the channel's.
    """

    accepts_readout = True
    space = STATES  # where its estimates lie
    lossy = False  # whether a channel may lose some of its input
    # If the counts only stand for values with standard errors: the contrast at which they do.
    stand_in_contrast: float | None = None

    def __init__(
        self, inversion: Inversion, labels: Labels | None = None, frame: Frame | None = None
    ) -> None:
        self.map, self.inversion, self.lab_inversion = inversion.map, inversion, inversion
        self.frame = frame or Frame(self.map.dimension)
        self.labels = labels or Labels()
        self.calibration: Calibration[Design] | None = None
        self.dimension, self.qubits = self.frame.dimension, qubits_for(self.frame.dimension)
        self.settings, self.outcomes = self.map.settings, self.map.outcomes

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    def probabilities(self, rho: Array) -> Array:
        """Outcome probabilities of the states `rho`, of shape (..., settings, outcomes)."""
        return self.map.apply(self.frame.to_solver(np.asarray(rho)))

    @property
    def unmeasured(self) -> str | None:
        """What the design leaves undetermined, in words, or None if it fixes every state."""
        return self.lab_inversion.unmeasured

    @property
    def parameters(self) -> int:
        """The number of real numbers that fix the state or the channel."""
        return self.dimension**2 - self.input_dimension**2

    @property
    def subsystems(self) -> tuple[int, ...]:
        """The levels of each, or nothing if it does not tell: four levels may be one mode."""
        return (2,) * self.qubits if self.qubits and self._is_of_qubits() else ()

    def _is_of_qubits(self) -> bool:
        """A design that is given by its matrices is, if it measures each qubit by itself."""
        return True

    @property
    def input_dimension(self) -> int:
        """The d of a channel that must preserve the trace. For a state or a lossy map it is 1."""
        return self.map.input_dimension

    def require_complete(self, user: str) -> None:
        if self.unmeasured:
            raise Declined(
                f"{user} needs a design that determines the {self.space.noun}, and this one does "
                f"not measure {self.unmeasured}. {self.space.for_incomplete_designs} can run on it"
            )

    # A design never changes. These give new ones.

    def labelled(self, labels: Labels) -> Self:
        design = copy(self)
        design.labels = labels
        return design

    def calibrated(self, calibration: "Calibration[Design] | None") -> Self:
        design = copy(self)
        design.calibration = calibration
        return design

    def select(self, settings: Array) -> "Design":
        """The design made of the settings with these indices."""
        calibration = self.calibration and self.calibration.carried_to(lambda x: x.select(settings))
        return self._select(settings).labelled(self.labels.select(settings)).calibrated(calibration)

    # What each kind of design supplies.

    @abstractmethod
    def _select(self, settings: Array) -> "Design": ...

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """What a file must hold to rebuild this design."""

    @abstractmethod
    def describe(self) -> str:
        """A phrase for reports."""

    def with_readout_by_qubit(self, matrices: Array) -> "Design | None":
        """The design behind these confusion matrices, if it can keep its tensor structure."""
        return None

    def on_qubits(self, qubits: list[int]) -> "tuple[Design, Array] | None":
        """If it is local: the design of these qubits alone, and what each setting becomes there."""
        return None

    @property
    def without_readout(self) -> "Design":
        return self


def same_design(left: Design, right: Design) -> bool:
    one, other = left.arrays(), right.arrays()
    return one.keys() == other.keys() and all(np.array_equal(one[x], other[x]) for x in one)
