"""The linear model about a fit, from which quantities get their bias removed and their errors.

Noise pushes ML's small eigenvalues up, since they cannot go down. That costs a cat of fidelity 0.93
about 0.04, several times its scatter. One Newton step that ignores positivity undoes it.

A plain step would be wild in directions that the data hardly see, so it is damped by a prior. In
the fit's eigenbasis, positivity leaves each entry a variance of about (w_i + e)(w_j + e), where w
are the eigenvalues and e is the weight that noise can hide in an empty direction.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from qtpipe.core.modes.fit import ModeFit
from qtpipe.core.modes.measurements import ModeMeasurement, Parity
from qtpipe.core.numerics.linalg import Array, chunks, compose, decompose, from_real, to_real

# The step takes the prior at this share of its weight, as any that it keeps of ML's bias adds up
# over all the empty directions. The errors take it in full.
_DAMPING = 0.3
_WITH_A_FREE_CONTRAST = 0.01  # which lets ML put far more weight there


class LocalModel:
    """Its parameters are the entries of rho, packed by `to_real`, and then the uncertain fields.

    `inflation` multiplies the data's variances.
    """

    def __init__(self, fit: ModeFit, halves: Sequence[ModeFit], inflation: float) -> None:
        measured, levels = fit.measured, fit.levels
        self.levels, self.names = levels, [*measured.uncertain]
        self._damping = _WITH_A_FREE_CONTRAST if "contrast" in self.names else _DAMPING
        self._map, self._shots = measured.map(levels), measured.shots
        self._weights = self._shots / self._hedged_chances(fit) / inflation
        self._slopes = np.array([self._slope(fit, x) for x in self.names]).reshape(
            -1, *measured.table.shape
        )
        self.hidden = max(float(np.linalg.norm(halves[0].rho - halves[1].rho)) / 2, 1e-6)
        self.hidden /= np.sqrt(levels)
        values, vectors = decompose(fit.rho)
        self._inverse = compose(1 / (np.maximum(values, 0) + self.hidden), vectors)
        self._factor = cho_factor(self._precision(measured).T, overwrite_a=True, check_finite=False)

    def _hedged_chances(self, fit: ModeFit) -> Array:
        """An outcome that the fit rules out must not count as free of noise."""
        if isinstance(fit.measured, Parity):
            shots = np.maximum(self._shots, 50)
            return (shots * fit.probabilities + 1) / (shots + 2)
        share = min(2 * fit.levels / fit.measured.size, 0.3)  # two samples in each level
        white = self._map.apply(np.eye(fit.levels, dtype=complex) / fit.levels)
        return (1 - share) * fit.probabilities + share * white

    def _slope(self, fit: ModeFit, name: str) -> Array:
        step = 0.01 * min(fit.measured.uncertain[name], 1)
        ahead, behind = (fit.measured.nudged(name, x).map(fit.levels) for x in (step, -step))
        return (ahead.apply(fit.rho) - behind.apply(fit.rho)) / (2 * step)

    def _precision(self, measured: ModeMeasurement) -> Array:
        entries = self.levels**2
        found = np.zeros((entries + len(self.names),) * 2)
        for part in chunks(entries, max(self._weights.size, 4 * entries), 2**20):
            units = np.eye(part.stop - part.start, entries, part.start)
            matrices = from_real(units.reshape(-1, self.levels, self.levels))
            found[part] = self._pulled_back(self._weights * self._map.apply(matrices))
            found[part, :entries] += self._prior(matrices)
        if self.names:
            found[entries:] = self._pulled_back(self._weights * self._slopes)
            priors = [min(measured.uncertain[x], 1e3) ** -2 for x in self.names]
            found[entries:, entries:] += np.diag(priors)
        diagonal = np.arange(self.levels) * (self.levels + 1)
        found[np.ix_(diagonal, diagonal)] += 100 * found[0, 0]  # which holds the trace at 1
        found[np.diag_indices(len(found))] *= 1 + 1e-12  # against rounding
        return found

    def _prior(self, matrices: Array) -> Array:
        return self._damping * self._packed(self._inverse @ matrices @ self._inverse)

    def _packed(self, matrices: Array) -> Array:
        return to_real(matrices).reshape(len(matrices), -1)

    def _pulled_back(self, tables: Array) -> Array:
        of_fields = np.tensordot(tables, self._slopes, ((1, 2), (1, 2)))
        return np.concatenate([self._packed(self._map.adjoint(tables)), of_fields], axis=1)

    def _solved(self, rows: Array) -> Array:
        return cho_solve(self._factor, rows.T, check_finite=False).T

    def step(self, fit: ModeFit, table: Array, share: float = 1.0) -> tuple[Array, Array]:
        """The change of rho and of the fields, towards a table that is this share of the data."""
        residuals = table - table.sum(axis=1, keepdims=True) * fit.probabilities
        found = self._solved(self._pulled_back((self._weights / self._shots * residuals)[None]))[0]
        entries, fields = np.split(found / share, [self.levels**2])
        return from_real(entries.reshape(self.levels, -1)), fields

    def errors(self, gradients: Array) -> tuple[Array, Array]:
        """For a stack of gradients: the standard errors, and the prior's share of each variance."""
        rows = np.pad(self._packed(gradients), ((0, 0), (0, len(self.names))))
        solved = self._solved(rows)
        entries = solved[:, : self.levels**2]
        matrices = from_real(entries.reshape(gradients.shape))
        damped = np.vecdot(entries, self._prior(matrices))
        of_noise = np.maximum(np.vecdot(rows, solved) - damped, 1e-30)
        variances = of_noise + self._damping * damped
        return np.sqrt(variances), self._damping * damped / variances

    def field_errors(self) -> Array:
        rows = np.eye(len(self.names), self.levels**2 + len(self.names), self.levels**2)
        return np.sqrt(np.vecdot(rows, self._solved(rows)))
