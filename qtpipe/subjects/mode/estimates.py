"""The matrices of a mode's report: ML's, and those of any other estimators that are asked for."""

from collections.abc import Callable

import numpy as np

from qtpipe.core.counts import Counts, is_whole
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.modes.design import ModeDesign
from qtpipe.core.modes.fit import ModeFit
from qtpipe.core.modes.measurements import Parity
from qtpipe.core.modes.properties import fidelity, purity
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.solvers.objectives import log_likelihood
from qtpipe.core.states.checks import EIGENVALUE_ROUNDING
from qtpipe.errors import Declined
from qtpipe.estimation import checked_method, run_method
from qtpipe.subjects.mode.request import ModeRequest
from qtpipe.subjects.mode.results import ModeEstimate


def estimate_of(fit: ModeFit, target: Array | None, seconds: float) -> ModeEstimate:
    rho, measured = fit.rho, fit.measured
    is_state = np.linalg.eigvalsh(rho)[0] > -EIGENVALUE_ROUNDING
    likelihood = float(log_likelihood(measured.table, fit.probabilities))
    if isinstance(measured, Parity) and measured.gain:  # the normal one, up to a constant
        likelihood = -fit.deviance / 2
    has_fidelity = target is not None and (is_state or target.ndim == 1)
    return ModeEstimate(
        rho=rho,
        fidelity=fidelity(target, rho).value if target is not None and has_fidelity else None,
        purity=purity(rho).value,
        mean_photons=float(rho.diagonal().real @ np.arange(len(rho))),
        gap=None if np.isnan(fit.gap) else fit.gap,
        converged=fit.converged,
        iterations=fit.iterations,
        seconds=seconds,
        log_likelihood=likelihood if is_state else None,
    )


def other_estimates(
    ml: ModeFit, request: ModeRequest, target: Array | None, tell: Callable[[str], None]
) -> tuple[dict[str, ModeEstimate], dict[str, str]]:
    """On ML's levels, and with its contrast and offset. Also the reasons of those that declined."""
    is_all = "all" in request.methods
    asked = ESTIMATORS if is_all else dict.fromkeys(request.methods)
    if not (names := [x for x in asked if x not in ("ML", "none")]):
        return {}, {}
    linear_map, table = ml.measured.map(ml.levels), ml.measured.table
    # Cross-validation splits whole shots. Those that stand in for values are many.
    is_countable = is_whole(table) or ml.measured.shots.min() > 100
    counts = Counts(
        ModeDesign(linear_map), np.rint(table).astype(np.int64) if is_countable else table
    )
    stopping = {"tolerance": request.tolerance, "max_iterations": request.max_iterations}
    found, declined = {}, {}
    for name in names:
        tell(f"fitting {name}")
        try:
            own = run_method(counts, *checked_method(name, request.seed, **stopping))
        except Declined as reason:
            if not is_all:
                raise
            declined[name] = str(reason)
            continue
        state = float(own.gap), bool(own.converged), int(own.iterations)
        fit = ModeFit(ml.measured, own.rho, linear_map.apply(own.rho), *state)
        found[name] = estimate_of(fit, target, own.seconds)
    return found, declined
