"""What the analysis of a state adds to that of any dense matrix."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.analysis.dense.conventions import fidelity_without_a_fit
from qtpipe.analysis.dense.forecast import rough_fit
from qtpipe.analysis.dense.opened import OpenedTarget
from qtpipe.analysis.dense.plan import DensePlan, defined
from qtpipe.analysis.dense.results import DenseEstimate, DenseResult
from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.error_bars.ends import Estimate, Impossible
from qtpipe.analysis.error_bars.plan import ErrorPlan
from qtpipe.analysis.error_bars.shadows import Shadows
from qtpipe.analysis.error_bars.unbiased import Unbiased
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.analysis.records import joined_parts
from qtpipe.analysis.request import FitRequest
from qtpipe.core.counts import Counts
from qtpipe.core.designs.randomness import why_not_random
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.losses import LOSSES, Pair
from qtpipe.core.states.quantities import fidelity
from qtpipe.errors import InputError
from qtpipe.subjects.state.cautions import known_failures
from qtpipe.subjects.state.conventions import state_warnings
from qtpipe.subjects.state.cuts import Cuts
from qtpipe.subjects.state.faults import FAULTS
from qtpipe.subjects.state.judge import Judge, held_out_refits
from qtpipe.subjects.state.paulis import measured_strings
from qtpipe.subjects.state.purity import has_many_shots, purity, settings_needed
from qtpipe.subjects.state.results import StateEstimate, StateResult, StateTarget
from qtpipe.subjects.state.statistics import StateStatistics


class StatePlan(DensePlan):
    shadows, why_not_random, faults = Shadows, why_not_random, FAULTS

    def __init__(
        self,
        given: Counts,
        request: FitRequest,
        target: OpenedTarget | None,
        observables: Sequence[tuple[str, Array]],
        dims: tuple[int, ...],
    ) -> None:
        self.observables, self.dims = observables, dims or given.design.subsystems
        targets = {"fidelity": target.matrix} if target else {}
        super().__init__(given, request, target, StateStatistics(targets, self.dims))
        if dims and not self.methods:
            raise InputError("dims is for the entanglement of a fit, and the method is none")
        if dims and math.prod(dims) != (d := given.design.dimension):
            stated = " x ".join(map(str, dims))
            raise InputError(f"dims: {stated} is not the dimension of the state, which is {d}")

    def named(self, values: dict[str, Array], are_errors: bool = False) -> dict[str, Any]:
        found = defined(values)
        parts = [found.pop(name) for name in ("real", "imag") if name in found]
        if len(parts) == 2:  # a plug-in may give intervals for only one
            found["rho"] = joined_parts(*parts)
        return found

    def estimate(self, rho: Array, shared: DenseEstimate, unbiased: Unbiased) -> StateEstimate:
        estimate = StateEstimate(**vars(shared) | self.named(self.statistics.values(rho)))
        if not self.target:
            return estimate
        able = {name: x for name, x in LOSSES.items() if shared.physical or not x.needs_states}
        pair = Pair(rho, self.target.matrix)
        return replace(estimate, losses={name: float(x.function(pair)) for name, x in able.items()})

    def result(
        self, shared: DenseResult, uncertainty: Uncertainty, ml: Array | None
    ) -> StateResult:
        design, unbiased = self.counts.design, uncertainty.unbiased
        result = replace(
            StateResult(**vars(shared), dims=list(self.dims)),
            target=StateTarget.of(*self.target) if self.target else None,
            observables=[uncertainty.observable(*named) for named in self.observables] or None,
        )
        if len(self.dims) > 1:
            numbers = self.account.qubits if set(self.dims) == {2} else []
            cuts = Cuts(self.dims, numbers, ml if self.bars.is_complete else None)
            verdicts = Judge(self.counts, cuts, self.bars, unbiased, self.fitter()).verdicts()
            result = replace(result, cut=cuts.usual() if self.methods else None, verdicts=verdicts)
        if self.is_randomised:
            found = self.purity(unbiased)
            entropy = _renyi_entropy(found, design.dimension)
            result = replace(result, unbiased_purity=found.quantity("pairs"), renyi_entropy=entropy)
        if self.bars.resamples and design.qubits and design.inversion.is_direct:
            target, level = self.statistics.target, self.bars.confidence
            strings = measured_strings(self.counts, unbiased.ml, target, level, unbiased.noise)
            result = replace(result, paulis=strings)
        return result

    def purity(self, unbiased: Unbiased) -> Estimate:
        """The settings must be random."""
        shadows, design = unbiased.shadows, self.counts.design
        if (needed := settings_needed(shadows)) > design.settings:
            unbiased.warnings.append(
                "too few random settings bear on the purity: they may all miss a coherence between "
                "many qubits, and the purity and its interval are then too low. It takes about "
                f"{needed:,} settings, with these shots in each"
            )
        found = purity(shadows, self.fitter().refit_roughly, self.bars.rng("purity"))
        if shadows.drawn_share < 1:
            unbiased.remark_if_stretched(found, "the purity", None)
        return found.within(1 / design.dimension, 1, self.bars.confidence)

    def own_seconds(self, bars: ErrorPlan) -> float:
        """The folds behind the purity, and those behind the verdicts."""
        has_folds = self.is_randomised and not self.bars.is_complete and has_many_shots(self.counts)
        fits = FOLDS * has_folds + held_out_refits(bars)
        return fits * rough_fit(self.costs) if fits else 0.0

    def on_conventions(self, rho: Array | None, unbiased: Unbiased) -> list[str]:
        def fidelity_to(state: Array) -> float:
            if rho is not None and self.bars.is_complete:
                return float(fidelity(rho[None], state)[0])
            return fidelity_without_a_fit(unbiased, state)

        return (
            state_warnings(self.target.matrix, fidelity_to, rho, self.dims) if self.target else []
        )

    def on_randomness(self) -> list[str]:
        if self.is_randomised or self.bars.is_complete:
            return []
        if not (obstacle := self.obstacle_to_randomness()):
            return [
                "if these settings were drawn uniformly at random, say --randomised, which gives "
                "fidelities, observables and the purity although they do not determine the state"
            ]
        if self.account.randomised:
            return [f"these shadows are not analysed as --randomised would: {obstacle}"]
        return []

    def known_failures(self, result: StateResult) -> Iterator[tuple[str, bool]]:
        return known_failures(self.counts, result)

    def remedy_for_openness(self) -> str:
        is_small = self.counts.design.dimension <= 2 ** ESTIMATORS["maxentML"].max_qubits
        return "; maxentML gives the most mixed of them" if is_small else ""


def _renyi_entropy(purity: Estimate, dimension: int) -> Quantity:
    """-log2(purity). A purity that only noise took out of its range is first moved back in."""
    limits = (1e-9, np.inf) if isinstance(purity, Impossible) else (1 / dimension, 1)
    value, high, low = -np.log2(np.clip([purity.value, *purity.interval], *limits)) + 0.0
    return Quantity(value=float(value), interval=[float(low), float(high)])
