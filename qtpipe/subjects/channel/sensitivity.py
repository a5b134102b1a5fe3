"""How the counts of plain process tomography bear on the gate, for its budget."""

import numpy as np

from qtpipe.analysis.error_bars.linear import KnownNoise
from qtpipe.analysis.error_bars.scores import RAREST, linearised, weighted_scores
from qtpipe.analysis.gates.sensitivity import Sensitivity
from qtpipe.core.channels.forms import state_of_transfer, transfer_matrices
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array, inner

# Angles gain little from rare outcomes, and weights that are more even are far quicker to apply.
_ROUGH_FLOOR, _ROUGH_STEPS, _MOST_STEPS = 0.1, 6, 40


class KnownApparatus(Sensitivity):
    """`ml` is the fitted Choi state. The design must determine it."""

    def __init__(self, counts: Counts, ml: Array, noise: KnownNoise) -> None:
        self._counts, self._ml, self._shifts = counts, ml, noise.shifts
        self._framed = counts.design.frame.to_solver(ml)
        self.transfer, self.table = transfer_matrices(ml[None])[0], counts.table
        self.fitted = np.maximum(counts.design.map.apply(self._framed), 0)

    def scores(self, gradients: Array, is_rough: bool = False) -> tuple[Array, Array]:
        frame, shots = self._counts.design.frame, self._counts.shots[:, None]
        plain = len(self._ml) * state_of_transfer(gradients)
        observables = linearised(frame, plain, inner(plain, self._ml), self._framed)
        variances = (
            self.fitted + RAREST / shots + is_rough * _ROUGH_FLOOR * self.fitted.mean()
        ) / shots
        stacked = np.broadcast_to(variances, (len(gradients), *variances.shape))
        scores = weighted_scores(
            self._counts, observables, stacked, _ROUGH_STEPS if is_rough else _MOST_STEPS
        )
        if self._shifts is None:
            return scores, np.zeros((len(scores),) * 2)
        return scores, np.atleast_2d(np.cov(np.tensordot(scores, self._shifts, ((1, 2), (1, 2)))))
