"""About how long some reports will take. It follows the steps of `assembly.py`."""

from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import nullcontext
from dataclasses import replace

from qtpipe.analysis.error_bars.purity import has_many_shots
from qtpipe.analysis.error_bars.recalibration import can_recalibrate
from qtpipe.analysis.request import Request, refits_the_test
from qtpipe.core.basics.limits import (
    MAX_REFITTED_DIMENSION,
    QUICK_DIMENSION,
    default_resamples,
    resamples_for_the_test,
)
from qtpipe.core.counts import Counts
from qtpipe.core.estimators.catalog import ESTIMATORS, PROCESS_METHODS
from qtpipe.core.estimators.folds import FOLDS
from qtpipe.core.estimators.forecast import LOOSE_TOLERANCE, FitCosts, Notice, notice
from qtpipe.core.estimators.options import FIT_OPTIONS
from qtpipe.core.solvers.solution import Stopping
from qtpipe.data.account import account_of
from qtpipe.errors import InputError

_EACH_REPORT = 0.02  # seconds, however small it is


def reports_notice(datasets: Iterable[Counts], request: Request) -> Notice:
    try:
        FIT_OPTIONS["tolerance"].check(request.options.get("tolerance", Stopping.tolerance))
    except InputError:  # the first fit says what is wrong
        return nullcontext()
    numbers: Counter[str] = Counter()
    costs: dict[str, FitCosts] = {}
    for counts in datasets:
        numbers[kind := counts.design.describe()] += 1
        costs[kind] = costs.get(kind) or FitCosts(counts)

    def total(asked: Request) -> float:
        return sum(numbers[kind] * report_seconds(x, asked) for kind, x in costs.items())

    plain = replace(request, bootstrap=0)
    seconds, without_bars = total(request), total(plain)
    quicker = {"--bootstrap 0, with no error bars,": without_bars}
    if any(ESTIMATORS[name].cost > 1 for name in request.methods) or len(request.methods) > 1:
        quicker["--method ML alone"] = total(replace(request, methods=("ML",)))
    loose = replace(request, options=request.options | {"tolerance": LOOSE_TOLERANCE})
    quicker[f"--tolerance {LOOSE_TOLERANCE}"] = total(loose)
    if without_bars > 0.7 * seconds and _can_skip_the_test(costs.values()):
        untested = replace(plain, methods=("posLS",))
        quicker["--method posLS --bootstrap 0, with no test of the fit,"] = total(untested)
    if request.options.get("backend") == "cvxpy":
        native = replace(request, options=request.options | {"backend": "native"})
        quicker["--backend native"] = total(native)
    return notice(seconds, quicker)


def _can_skip_the_test(costs: Collection[FitCosts]) -> bool:
    """Whether posLS fits all the data sets, and spares some of them the test's refits."""
    largest = 2 ** ESTIMATORS["posLS"].max_qubits
    fits_all = all(x.counts.design.subject == "state" and x.dimension <= largest for x in costs)
    return fits_all and any(QUICK_DIMENSION < x.dimension <= MAX_REFITTED_DIMENSION for x in costs)


def report_seconds(costs: FitCosts, request: Request) -> float:
    design, d, ml = costs.counts.design, costs.dimension, ESTIMATORS["ML"]
    able = PROCESS_METHODS if design.subject == "channel" else ESTIMATORS
    methods = [
        ESTIMATORS[x] for x in request.methods if x in able and d <= 2 ** ESTIMATORS[x].max_qubits
    ]
    is_randomised = request.randomised or account_of(costs.counts).randomised
    # The folds behind the purity. Those behind the fidelity are few beside the fit test's refits.
    has_purity = is_randomised and design.subject == "state"
    has_folds = has_purity and design.unmeasured and has_many_shots(costs.counts)
    for_purity = FOLDS * costs.fit(ml, 0.03 * d, any_optimum=True) if has_folds else 0.0
    if not methods:
        return for_purity
    tolerance = request.options.get("tolerance", Stopping.tolerance)
    resamples = request.bootstrap
    resamples = default_resamples(d, design.subject) if resamples is None else resamples
    backend = request.options.get("backend", "native")
    described = 2 * costs.spectrum + 3 * costs.probabilities + 2e-7 * costs.counts.table.size
    seconds = _EACH_REPORT + for_purity
    seconds += sum(costs.fit(x, tolerance, backend) + described for x in methods)
    if ml not in methods and not resamples and d > QUICK_DIMENSION:
        return seconds
    refits = 2 * resamples_for_the_test(d) * refits_the_test(costs.counts, resamples)
    shares_resamples = resamples >= refits and not can_recalibrate(costs.counts)
    refits = resamples if shares_resamples else resamples + refits
    if not refits:
        seconds += 3 * costs.probabilities
    else:
        rough = costs.fit(ml, 0.03 * d, any_optimum=True)
        seconds += refits * (rough + described)
        # The states that resamples are drawn from.
        seconds += FOLDS * (2 * rough + 3 * costs.spectrum + 15 * costs.probabilities)
    for other in (x for x in methods if x != ml and resamples):
        number = resamples // (4 if other.name in ("cvML", "rankML") else 1)
        seconds += number * (costs.fit(other, tolerance) + described)
    return seconds
