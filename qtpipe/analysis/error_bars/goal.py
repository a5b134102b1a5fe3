"""What error bars are wanted, and what they need from whoever fits the data."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.channels.forms import transfer_matrices
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import fidelity, properties


@dataclass(frozen=True)
class Goal:
    targets: dict[str, Array]  # by the name of their fidelity; a report's own is "fidelity"
    confidence: float
    resamples: int
    seed: int
    subject: str = "state"
    dims: tuple[int, ...] = ()  # the levels of each subsystem, if they are known
    randomised: bool = False  # whether the local settings were drawn uniformly
    refits_the_test: bool = True  # without which the fit test is lenient
    has_statistics: bool = True  # not for resamples that serve only the fit test
    # Whether a pair of input and setting pools draws that gave other qubits different inputs.
    pools_inputs: bool = False

    @property
    def target(self) -> Array | None:
        return self.targets.get("fidelity")

    def statistics(self, rho: Array) -> dict[str, Array]:
        """All that gets an interval, for a stack of matrices."""
        if not self.has_statistics:
            return {}
        if self.subject == "channel":
            found = {name: fidelity(rho, target) for name, target in self.targets.items()}
            return found | {"transfer": transfer_matrices(rho)}
        return properties(rho, self.dims, **self.targets) | {"real": rho.real, "imag": rho.imag}

    def values(self, rho: Array) -> dict[str, Array]:
        """`statistics` for one matrix."""
        return {name: x[0] for name, x in self.statistics(rho[None]).items()}

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that no step depends on which others were taken."""
        return np.random.default_rng(derive_seed(self.seed, purpose))


class Refitter(Protocol):
    """Fits stacks of simulated counts, with the options that the real ones were fitted with."""

    def refit(self, counts: Counts, name: str = "ML") -> Array: ...

    def refit_roughly(self, counts: Counts) -> Array: ...
