"""From the counts to the verdicts: entanglement, and the fidelity up to local gates."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from qtpipe.analysis.error_bars.cross_fitted import cross_fitted_fidelity
from qtpipe.analysis.error_bars.ends import Estimate, Impossible
from qtpipe.analysis.error_bars.held_out import set_aside
from qtpipe.analysis.error_bars.linear import KnownNoise, ls_fidelity
from qtpipe.analysis.error_bars.plan import ErrorPlan, Refitter
from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.core.numerics.linalg import Array, compose, decompose, inner
from qtpipe.core.numerics.paulis import PAULIS, pauli_expectations
from qtpipe.core.states.checks import pure_state
from qtpipe.core.states.quantities import is_pure
from qtpipe.subjects.state.cuts import Cuts
from qtpipe.subjects.state.local_gates import best_gates, euler_degrees, ket_of, turned_back
from qtpipe.subjects.state.verdicts import (
    Chsh,
    CutEntanglement,
    LocalPhases,
    LocalUnitaries,
    Verdicts,
    Witness,
)

# Negative eigenvalues of a partial transpose that are smaller than this share of the largest are
# mostly noise. Leaving them out of a witness loses little.
_NOTABLE_EIGENVALUE = 0.25
# ML's state includes the fifth of the shots that chose, and so hides a fifth of their shortfall.
_SHORTFALLS = 1.25


def held_out_refits(plan: ErrorPlan) -> int:
    """The folds behind the CHSH value and the two fidelities up to local gates."""
    dims, target = plan.statistics.dims, plan.statistics.target
    if not plan.holds_out or set(dims) != {2}:
        return 0
    return FOLDS * ((len(dims) == 2) + 2 * (target is not None and is_pure(target)))


class Judge:
    def __init__(
        self, counts: Counts, cuts: Cuts, plan: ErrorPlan, unbiased: Unbiased, fitter: Refitter
    ) -> None:
        self._counts, self._cuts, self._plan = counts, cuts, plan
        self._unbiased, self._fitter, self._level = unbiased, fitter, plan.confidence
        target = plan.statistics.target
        self._ket = ket_of(target) if target is not None and is_pure(target) else None

    def verdicts(self) -> Verdicts | None:
        fidelity, dims = self._unbiased.fidelity, self._cuts.dims
        if isinstance(fidelity, Impossible):
            return None
        found = Verdicts(witness=self._witness(fidelity), cuts=self._by_cut(fidelity))
        if self._plan.holds_out and set(dims) == {2}:
            found = replace(found, chsh=self._chsh() if len(dims) == 2 else None)
            found = found if self._ket is None else self._with_local_gates(found, self._ket)
        return found if any(vars(found).values()) else None

    @cached_property
    def _largest_weights(self) -> Array:
        """Across each cut, the square of the target's largest Schmidt coefficient."""
        return np.ones(1) if self._ket is None else self._cuts.largest_weights(self._ket)

    def _witness(self, fidelity: Estimate | None) -> Witness | None:
        """No state that is a product across a cut has more fidelity than the cut's largest weight,
        so nor has a mixture of such states."""
        if not fidelity or isinstance(fidelity, Impossible):
            return None
        if (bound := float(self._largest_weights.max())) > 1 - 1e-6:
            return None
        margin = fidelity._replace(value=fidelity.value - bound, interval=fidelity.interval - bound)
        return Witness(
            bound=bound,
            margin=margin.quantity(),
            p_value=margin.p_value_if_at_most(0, self._level),
            genuine=bool(margin.interval[0] > 0),
        )

    @cached_property
    def _parts(self) -> tuple[Array, Counts]:
        """A state that is fitted to some of the shots, and the other shots."""
        choosing, rest = set_aside(self._counts, self._plan.rng("verdicts"))
        return self._fitter.refit_roughly(choosing), rest

    @cached_property
    def _noise(self) -> KnownNoise:
        """That of the other shots' own part of the calibration."""
        return Unbiased(self._parts[1], self._unbiased.ml, self._plan, self._fitter).noise

    def _scored(self, chosen: Array, best: Array) -> Estimate:
        """The mean of the `chosen` observable. `best` is what all the shots would have chosen.

        A choice from few shots falls short of the true best, so the upper end allows for that.
        """
        refit, rng = self._fitter.refit_roughly, self._plan.rng("fidelity")
        found = cross_fitted_fidelity(self._parts[1], chosen, refit, self._level, self._noise, rng)
        shortfall = max(float(inner(best - chosen, self._unbiased.ml)), 0)
        return found._replace(interval=found.interval + np.array([0, _SHORTFALLS * shortfall]))

    def _by_cut(self, fidelity: Estimate | None) -> list[CutEntanglement] | None:
        """Each lower bound is the better of two ends of intervals, so it keeps their level."""
        cuts, bounds = self._cuts, []
        if fidelity and self._largest_weights.min() < 1 - 1e-6:
            # F <= weight * (1 + 2 negativity), by Hoelder's inequality on the partial transposes.
            bounds.append((fidelity.interval[0] / self._largest_weights - 1) / 2)
        if self._plan.holds_out and cuts.negativities is not None:
            bounds.append(np.array([*map(self._from_a_witness, cuts.lefts)]))
        if not bounds or len(cuts.lefts) == 1:  # whose negativity has an interval already
            return None
        fitted = [None] * len(cuts.lefts) if cuts.negativities is None else cuts.negativities
        return [
            CutEntanglement(sides=cuts.sides(left), negativity=own, at_least=max(float(bound), 0.0))
            for left, own, bound in zip(cuts.lefts, fitted, np.max(bounds, axis=0), strict=True)
        ]

    def _from_a_witness(self, left: tuple[int, ...]) -> float:
        """For any projector P, the negativity is at least -Tr(P^T rho), with T on one side."""
        values, vectors = decompose(self._cuts.transposed(self._parts[0], left))
        if values[-1] > -1e-9:
            return 0.0
        projector = compose(1.0 * (values < _NOTABLE_EIGENVALUE * values[-1]), vectors)
        witness = -self._cuts.transposed(projector, left)
        return float(ls_fidelity(self._parts[1], witness, self._level, self._noise).interval[0])

    def _with_local_gates(self, found: Verdicts, ket: Array) -> Verdicts:
        phases = best_gates(self._parts[0], ket, only_phases=True)
        gates = best_gates(self._parts[0], ket, only_phases=False, start=phases)
        first = self._fidelity_after(phases, ket, only_phases=True)
        second = self._fidelity_after(gates, ket, only_phases=False)
        return replace(
            found,
            up_to_phases=LocalPhases(
                fidelity=first.quantity(),
                witness=self._witness(first),
                degrees=euler_degrees(phases)[:, 2].tolist(),
            ),
            up_to_unitaries=LocalUnitaries(
                fidelity=second.quantity(),
                witness=self._witness(second),
                degrees=euler_degrees(gates).tolist(),
            ),
        )

    def _fidelity_after(self, gates: Array, ket: Array, only_phases: bool) -> Estimate:
        ml, target = self._unbiased.ml, pure_state(turned_back(ket, gates))
        best = pure_state(turned_back(ket, best_gates(ml, ket, only_phases, start=gates)))
        return self._scored(target, best).within(0, 1, self._level)

    def _chsh(self) -> Chsh:
        axes = _best_axes(self._parts[0])
        found = self._scored(_chsh_along(axes), _chsh_along(_best_axes(self._unbiased.ml)))
        return Chsh(
            **vars(found.within(-(8**0.5), 8**0.5, self._level).quantity()),
            p_value=found.p_value_if_at_most(2, self._level),
            degrees={
                name: np.degrees([np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)]).tolist()
                for name, (x, y, z) in zip(("a", "a'", "b", "b'"), axes, strict=True)
            },
        )


def _best_axes(rho: Array) -> Array:
    """They give 2 hypot(s, t), for the two largest singular values of the correlations."""
    left, (s, t, _), right = np.linalg.svd(pauli_expectations(rho[None]).reshape(4, 4)[1:, 1:])
    along, across = np.cos(np.arctan2(t, s)) * right[0], np.sin(np.arctan2(t, s)) * right[1]
    return np.array([left[:, 0], left[:, 1], along + across, along - across])


def _chsh_along(axes: Array) -> Array:
    a, a2, b, b2 = np.tensordot(axes, PAULIS[1:], 1)
    return np.kron(a, b + b2) + np.kron(a2, b - b2)
