"""The properties of a channel that get intervals."""

from dataclasses import dataclass

import numpy as np

from qtpipe.analysis.error_bars.scatter import Resampled
from qtpipe.analysis.error_bars.statistics import Intervals, Statistics
from qtpipe.core.channels.forms import transfer_matrices
from qtpipe.core.channels.quantities import unitarity
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import fidelity, is_pure


@dataclass
class ChannelStatistics(Statistics):
    is_lossy: bool = False

    entrywise = ("transfer",)

    def __post_init__(self) -> None:
        # For a noisy target, the interval covered a dephased gate only 83% of the time.
        self.targets = {name: x for name, x in self.targets.items() if is_pure(x)}

    def of(self, rho: Array) -> dict[str, Array]:
        found = {name: fidelity(rho, target) for name, target in self.targets.items()}
        transfers = transfer_matrices(rho)
        return (
            found
            | {"transfer": transfers}
            | ({} if self.is_lossy else {"unitarity": unitarity(transfers)})
        )

    def limits(self, name: str, dimension: int) -> tuple[float, float]:
        return (-1, 1) if name == "transfer" else (0, 1)

    def widened(
        self, found: Intervals, values: dict[str, Array], resampled: Resampled
    ) -> Intervals:
        more = np.multiply.outer([-1, 1], _unresolved_noise(resampled))
        return {"transfer": found["transfer"] + more}


def _unresolved_noise(resampled: Resampled) -> Array:
    """How much further each entry of a transfer matrix may be off.

    The bracket spans how much noise a gate has, but not which entries it acts on, and ML spreads
    weak noise over all of them. So any entry may be off by as much as the most affected one: by the
    mean of the largest bias and the largest difference within the bracket. Without this, entries
    were covered 95% of the time on average, but one of a three-qubit gate's only 5%.
    """
    bias = np.abs([x.bias["transfer"] for x in resampled.scatters]).max()
    difference = np.ptp([x.truth["transfer"] for x in resampled.scatters], axis=0).max()
    is_free = resampled.stderr("transfer") > 1e-12  # the constraint on the trace fixes the others
    return is_free * (bias + difference) / 2
