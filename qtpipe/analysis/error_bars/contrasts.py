"""What the fit test needs of expectation values whose readout contrasts come from counts."""

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.calibration import Tallies
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array


class Contrasts:
    def __init__(self, counts: Counts, tallies: Tallies[Design]) -> None:
        self._counts, self._tallies = counts, tallies
        strings = len(tallies.table)
        self._ideal = self._at(np.ones(strings))
        # Settings may have been dropped, or repeated for each input. To find the calibration of
        # each, the k-th is given a contrast of k / strings.
        numbered = self._at(np.arange(1, strings + 1) / strings)
        self._owners = np.rint(strings * self._by_setting(numbered)).astype(int) - 1

    @classmethod
    def of(cls, counts: Counts) -> "Contrasts | None":
        tallies = counts.design.calibration and counts.design.calibration.tallies
        return cls(counts, tallies) if tallies and tallies.table.shape[-1] == 1 else None

    def _at(self, contrast: Array) -> Design:
        return self._tallies.design_at((1 + np.outer(contrast, [1, -1]))[..., None] / 2)

    def _by_setting(self, design: Design) -> Array:
        """Each setting's contrast: its mean behind this design over the ideal, in any state."""
        ket = np.random.default_rng(0).standard_normal((design.dimension, 2)) @ [1, 1j]
        rho = np.outer(ket, ket.conj())
        return (design.probabilities(rho) @ [1, -1]) / (self._ideal.probabilities(rho) @ [1, -1])

    def implied_tallies(self, rho: Array, chances: Array) -> Array:
        """How many of the experiment's shots are expected to have been read rightly and wrongly."""
        true = self._ideal.probabilities(rho)
        ways = np.stack([true, true[:, ::-1]], axis=1) * chances[self._owners]
        shares = ways / np.maximum(ways.sum(axis=1, keepdims=True), 1e-300)
        found = np.zeros_like(chances)
        np.add.at(found, self._owners, shares @ self._counts.table[..., None])
        return found

    def as_if_exact(self, likeliest: Design) -> Counts:
        """Fewer shots, behind exact contrasts, that leave each value just as uncertain.

        A mean s of N shots has the variance (1 - s^2) / N. A contrast c from T trials adds
        s^2 (1 - c^2) / (c^2 T) to that, where c is taken from the `likeliest` apparatus.
        """
        table, shots, design = self._counts.table, self._counts.shots, self._counts.design
        mean, trials = table @ [1, -1] / (shots + 1), self._tallies.table[self._owners].sum((1, 2))
        contrast = self._by_setting(likeliest).clip(1 / (trials + 1), trials / (trials + 1))
        own = (1 - mean**2) / shots
        added = (mean / contrast) ** 2 * (1 - contrast**2) / trials
        return Counts(design.calibrated(None), table * (own / (own + added))[:, None])
