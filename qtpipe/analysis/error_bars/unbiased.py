"""The estimates that have no bias and need no resamples: which method serves each, and when."""

from functools import cached_property

import numpy as np

from qtpipe.analysis.error_bars.cross_fitted import cross_fitted_fidelity
from qtpipe.analysis.error_bars.ends import Estimate, normal_quantile
from qtpipe.analysis.error_bars.linear import KnownNoise, expectation, ls_fidelity
from qtpipe.analysis.error_bars.plan import ErrorPlan, Refitter
from qtpipe.analysis.error_bars.shadows import Shadows, shadow_expectation
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array, eigenvalue_bounds
from qtpipe.core.states.quantities import is_pure

# An estimate that holds for the settings as they fell is preferred to one that holds on average
# over their draw, unless the second's interval is narrower by this factor.
_CLEARLY_NARROWER = 0.7
# Too few settings bear on a quantity if more than this share of it is taken on trust.
_NOTABLE_TRUST = 0.05
# An interval that is so many times wider than a normal one gets a remark, and a warning.
_NOTABLE_STRETCH, _GREAT_STRETCH = 1.25, 4.0
_POOLED_INPUTS = (
    "the unbiased fidelity's interval allows for which inputs were drawn for the qubits that are "
    "left out; any other interval covers shot noise alone, and may be too narrow if those inputs "
    "matter and a draw has several shots"
)


class Unbiased:
    """`ml` is the ML state, if that was fitted already. Each estimate may add `warnings`, or
    `caveats`, which are less serious."""

    def __init__(self, counts: Counts, ml: Array | None, plan: ErrorPlan, fitter: Refitter) -> None:
        self._counts, self._fitted, self._plan, self._fitter = counts, ml, plan, fitter
        self.warnings: list[str] = []
        self.caveats: list[str] = []

    @cached_property
    def ml(self) -> Array:
        return self._fitter.refit(self._counts) if self._fitted is None else self._fitted

    @cached_property
    def noise(self) -> KnownNoise:
        design, rng = self._counts.design, self._plan.rng("calibration")
        redraw = design.calibration and design.calibration.redraw
        fitted = None if self._fitted is None else design.probabilities(self._fitted)
        if not redraw:
            return KnownNoise(fitted)
        # Up to 300 draws, which fix a deviation to 4%, or as many as fit in about 130 MB.
        number = int(np.clip(2**25 // self._counts.table.size, 8, 300))
        nominal = design.probabilities(self.ml)
        shifts = (redraw(rng).probabilities(self.ml) - nominal for _ in range(number))
        return KnownNoise(fitted, np.array([x.astype(np.float32) for x in shifts]))

    @cached_property
    def shadows(self) -> Shadows:
        assert self._plan.shadows
        shadows = self._plan.shadows(self._counts, self._plan.confidence, self.noise)
        if self._plan.pools_inputs:
            # The pairs that were drawn are then a sample of far more, even if they are all there.
            shadows.drawn_share = 0
        return shadows

    @cached_property
    def ls_fidelity(self) -> Estimate | None:
        """To a pure target, if the settings measure it."""
        target, confidence = self._plan.statistics.target, self._plan.confidence
        if target is None or not is_pure(target):
            return None
        estimator = expectation if self._counts.design.unmeasured else ls_fidelity
        return estimator(self._counts, target, confidence, self.noise)

    @property
    def fidelity(self) -> Estimate | None:
        """The one to quote."""
        return self.fidelity_and_method[0]

    @cached_property
    def fidelity_and_method(self) -> tuple[Estimate | None, str]:
        counts, plan, found, method = self._counts, self._plan, self.ls_fidelity, "linear"
        if (target := plan.statistics.target) is None or not is_pure(target):
            return None, ""
        if plan.pools_inputs:  # which adds an error that only the scatter between pairs shows
            found = None
            self.caveats.append(_POOLED_INPUTS)
        if found and plan.cross_fits:
            refit, rng, method = self._fitter.refit_roughly, plan.rng("fidelity"), "cross-fitted"
            found = cross_fitted_fidelity(counts, target, refit, plan.confidence, self.noise, rng)
        best = self._or_from_shadows(found, "the fidelity", target)
        return best and best.within(0, 1, plan.confidence), method if best is found else "shadows"

    def observable(self, name: str, matrix: Array) -> Estimate | None:
        """None if the settings hardly measure it. A range over the states that fit says more."""
        found = expectation(self._counts, matrix, self._plan.confidence, self.noise)
        found = self._or_from_shadows(found, name, matrix, most_on_trust=0.5)
        return found and found.within(*eigenvalue_bounds(matrix), self._plan.confidence)

    def without_remarks(self, matrix: Array) -> Estimate | None:
        """A quick estimate of an observable that the report does not show."""
        found = expectation(self._counts, matrix, self._plan.confidence, self.noise)
        if found or not self._plan.shadows:
            return found
        return shadow_expectation(self.shadows, matrix)[0]

    def _or_from_shadows(
        self, found: Estimate | None, name: str, matrix: Array, most_on_trust: float = np.inf
    ) -> Estimate | None:
        if not self._plan.shadows or self.shadows.drawn_share == 1:
            return found
        other, on_trust = shadow_expectation(self.shadows, matrix)
        if found and (on_trust > _NOTABLE_TRUST or other.width > _CLEARLY_NARROWER * found.width):
            return found
        if on_trust > _NOTABLE_TRUST:
            self.warnings.append(
                f"too few of the random settings bear on {name}: about {on_trust:.0%} of it is "
                "unseen. Its interval allows for that, and a standard error does not. "
                + self._how_to_narrow(matrix)
            )
        else:
            self.remark_if_stretched(other, name, matrix)
        return other if on_trust <= most_on_trust else None

    def remark_if_stretched(self, found: Estimate, name: str, matrix: Array | None) -> None:
        normal_width = 2 * normal_quantile(self._plan.confidence) * float(found.stderr)
        if (stretch := found.width / max(normal_width, 1e-12)) > _NOTABLE_STRETCH:
            (self.warnings if stretch > _GREAT_STRETCH else self.caveats).append(
                f"the interval of {name} is wider than its standard error suggests, to allow for "
                f"settings that were not drawn. {self._how_to_narrow(matrix)}"
            )

    def _how_to_narrow(self, matrix: Array | None) -> str:
        unseen = None if matrix is None else self.shadows.unseen(matrix)
        advice = f"More {self.shadows.drawn} would help more than more shots"
        names, share = unseen.best_settings() if unseen else ([], 0)
        part = "all" if share > 1 - 1e-9 else f"{share:.0%}"
        adding = f": adding {', '.join(names)} would measure {part} of what is missed"
        return advice + adding if names else advice
