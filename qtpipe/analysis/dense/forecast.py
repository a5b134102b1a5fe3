"""About how long the fits of a plan will take, in seconds on one core."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from qtpipe.analysis.error_bars.plan import ErrorPlan
from qtpipe.analysis.request import FitRequest
from qtpipe.core.basics.limits import MAX_REFITTED_DIMENSION, QUICK_DIMENSION
from qtpipe.core.estimators.catalog import ESTIMATORS, Estimator
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.core.estimators.forecast import LOOSE_TOLERANCE, FitCosts

_EACH_REPORT = 0.02  # however small it is
_UNTESTED = "--method posLS --bootstrap 0, with no test of the fit,"


def seconds(costs: FitCosts, request: FitRequest, methods: Sequence[str], bars: ErrorPlan) -> float:
    if not (able := [ESTIMATORS[x] for x in methods if _can_fit(ESTIMATORS[x], costs)]):
        return 0.0
    backend, tolerance = request.fit_options.get("backend", "native"), request.tolerance
    described = 2 * costs.spectrum + 3 * costs.probabilities + 2e-7 * costs.counts.table.size
    total = _EACH_REPORT + sum(costs.fit(x, tolerance, backend) + described for x in able)
    if bars.ml_refits:
        total += bars.ml_refits * (rough_fit(costs) + described)
        # The states that resamples are drawn from.
        total += FOLDS * (2 * rough_fit(costs) + 3 * costs.spectrum + 15 * costs.probabilities)
    elif bars.test:
        total += 3 * costs.probabilities
    others = (x for x in able if x.name != "ML")
    return total + sum(
        bars.refits_of(x.name) * (costs.fit(x, tolerance) + described) for x in others
    )


def rough_fit(costs: FitCosts) -> float:
    return costs.fit(ESTIMATORS["ML"], 0.03 * costs.dimension, any_optimum=True)


def quicker(
    costs: FitCosts,
    request: FitRequest,
    methods: Sequence[str],
    seconds_for: Callable[[FitRequest], float],
) -> dict[str, float]:
    if not methods:
        return {}
    plain = replace(request, bootstrap=0)
    found = {"--bootstrap 0, with no error bars,": (without_bars := seconds_for(plain))}
    if any(ESTIMATORS[name].cost > 1 for name in methods) or len(methods) > 1:
        found["--method ML alone"] = seconds_for(replace(request, methods=["ML"]))
    loose = replace(request, tolerance=LOOSE_TOLERANCE)
    found[f"--tolerance {LOOSE_TOLERANCE}"] = seconds_for(loose)
    has_slow_test = QUICK_DIMENSION < costs.dimension <= MAX_REFITTED_DIMENSION
    if not _can_fit(ESTIMATORS["posLS"], costs):
        found[_UNTESTED] = math.inf
    elif has_slow_test and without_bars > 0.7 * seconds_for(request):
        found[_UNTESTED] = seconds_for(replace(plain, methods=["posLS"]))
    if request.fit_options.get("backend") == "cvxpy":
        native = type(request)(**vars(request) | {"backend": "native"})
        found["--backend native"] = seconds_for(native)
    return found


def _can_fit(estimator: Estimator, costs: FitCosts) -> bool:
    is_able = costs.counts.design.space.noun in estimator.fits
    return is_able and costs.dimension <= 2**estimator.max_qubits
