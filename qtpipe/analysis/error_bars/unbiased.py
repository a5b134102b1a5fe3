"""The estimates that have no bias and need no resamples: which method serves each, and when."""

from functools import cached_property
from typing import Any

import numpy as np

from qtpipe.analysis.error_bars.cross_fitted import can_split, cross_fitted_fidelity
from qtpipe.analysis.error_bars.ends import Estimate, normal_quantile
from qtpipe.analysis.error_bars.goal import Goal, Refitter
from qtpipe.analysis.error_bars.linear import KnownNoise, expectation, ls_fidelity
from qtpipe.analysis.error_bars.paulis import measured_strings
from qtpipe.analysis.error_bars.process_shadows import ProcessShadows
from qtpipe.analysis.error_bars.purity import purity, settings_needed
from qtpipe.analysis.error_bars.shadows import Shadows, shadow_expectation
from qtpipe.core.basics.limits import MAX_REFITTED_DIMENSION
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

    def __init__(self, counts: Counts, ml: Array | None, goal: Goal, fitter: Refitter) -> None:
        self._counts, self._fitted, self._goal, self._fitter = counts, ml, goal, fitter
        self.warnings: list[str] = []
        self.caveats: list[str] = []

    @cached_property
    def ml(self) -> Array:
        return self._fitter.refit(self._counts) if self._fitted is None else self._fitted

    @cached_property
    def _noise(self) -> KnownNoise:
        design, rng = self._counts.design, self._goal.rng("calibration")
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
    def _shadows(self) -> Shadows:
        kind = ProcessShadows if self._counts.design.subject == "channel" else Shadows
        shadows = kind(self._counts, self._goal.confidence, self._noise)
        if self._goal.pools_inputs:
            # The pairs that were drawn are then a sample of far more, even if they are all there.
            shadows.drawn_share = 0
        return shadows

    def paulis(self) -> dict[str, Any]:
        goal = self._goal
        return measured_strings(self._counts, self.ml, goal.target, goal.confidence, self._noise)

    @cached_property
    def ls_fidelity(self) -> Estimate | None:
        """To a pure target, if the settings measure it."""
        target, confidence = self._goal.target, self._goal.confidence
        if target is None or not is_pure(target):
            return None
        estimator = expectation if self._counts.design.unmeasured else ls_fidelity
        return estimator(self._counts, target, confidence, self._noise)

    @property
    def fidelity(self) -> Estimate | None:
        """The one to quote."""
        return self.fidelity_and_method[0]

    @cached_property
    def fidelity_and_method(self) -> tuple[Estimate | None, str]:
        counts, goal, found, method = self._counts, self._goal, self.ls_fidelity, "linear"
        if goal.target is None or not is_pure(goal.target):
            return None, ""
        if goal.pools_inputs:  # which adds an error that only the scatter between pairs shows
            found = None
            self.caveats.append(_POOLED_INPUTS)
        if found and counts.design.dimension <= MAX_REFITTED_DIMENSION and can_split(counts):
            refit, rng, method = self._fitter.refit_roughly, goal.rng("fidelity"), "cross-fitted"
            found = cross_fitted_fidelity(
                counts, goal.target, refit, goal.confidence, self._noise, rng
            )
        best = self._or_from_shadows(found, "the fidelity", goal.target)
        return best and best.within(0, 1, goal.confidence), method if best is found else "shadows"

    def observable(self, name: str, matrix: Array) -> Estimate | None:
        """None if the settings say next to nothing of it, for then positivity may say more."""
        found = expectation(self._counts, matrix, self._goal.confidence, self._noise)
        found = self._or_from_shadows(found, name, matrix, most_on_trust=0.5)
        return found and found.within(*eigenvalue_bounds(matrix), self._goal.confidence)

    def without_remarks(self, matrix: Array) -> Estimate | None:
        """A quick estimate of an observable that the report does not show."""
        found = expectation(self._counts, matrix, self._goal.confidence, self._noise)
        if found or not self._goal.randomised:
            return found
        return shadow_expectation(self._shadows, matrix)[0]

    def _or_from_shadows(
        self, found: Estimate | None, name: str, matrix: Array, most_on_trust: float = np.inf
    ) -> Estimate | None:
        if not self._goal.randomised or self._shadows.drawn_share == 1:
            return found
        other, on_trust = shadow_expectation(self._shadows, matrix)
        if found and (on_trust > _NOTABLE_TRUST or other.width > _CLEARLY_NARROWER * found.width):
            return found
        if on_trust > _NOTABLE_TRUST:
            self.warnings.append(
                f"too few of the random settings bear on {name}: about {on_trust:.0%} of it is "
                "unseen. Its interval allows for that, and a standard error does not. "
                + self._how_to_narrow(matrix)
            )
        else:
            self._remark_if_stretched(other, name, matrix)
        return other if on_trust <= most_on_trust else None

    def _remark_if_stretched(self, found: Estimate, name: str, matrix: Array | None) -> None:
        normal_width = 2 * normal_quantile(self._goal.confidence) * float(found.stderr)
        if (stretch := found.width / max(normal_width, 1e-12)) > _NOTABLE_STRETCH:
            (self.warnings if stretch > _GREAT_STRETCH else self.caveats).append(
                f"the interval of {name} is wider than its standard error suggests, to allow for "
                f"settings that were not drawn. {self._how_to_narrow(matrix)}"
            )

    def _how_to_narrow(self, matrix: Array | None) -> str:
        unseen = None if matrix is None else self._shadows.unseen(matrix)
        is_process = self._counts.design.subject == "channel"
        drawn = "pairs of input and setting" if is_process else "settings"
        advice = f"More {drawn} would help more than more shots"
        names, share = unseen.best_settings() if unseen else ([], 0)
        part = "all" if share > 1 - 1e-9 else f"{share:.0%}"
        adding = f": adding {', '.join(names)} would measure {part} of what is missed"
        return advice + adding if names else advice

    @cached_property
    def purity(self) -> Estimate:
        """The settings must be random."""
        shadows, rng = self._shadows, self._goal.rng("purity")
        if (needed := settings_needed(shadows)) > self._counts.design.settings:
            self.warnings.append(
                "too few random settings bear on the purity: they may all miss a coherence between "
                "many qubits, and the purity and its interval are then too low. It takes about "
                f"{needed:,} settings, with these shots in each"
            )
        found = purity(shadows, self._fitter.refit_roughly, rng)
        if shadows.drawn_share < 1:
            self._remark_if_stretched(found, "the purity", None)
        return found.within(1 / self._counts.design.dimension, 1, self._goal.confidence)
