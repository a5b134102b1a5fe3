"""The report on one data set, as plain data that can be printed, drawn or saved as JSON."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtpipe import __version__
from qtpipe.analysis.bootstrap import bootstrap, resample, statistics
from qtpipe.analysis.fitting import Fits, Fitter
from qtpipe.analysis.goodness import goodness_of_fit
from qtpipe.analysis.linear import ls_fidelity
from qtpipe.analysis.progress import Progress, silent
from qtpipe.analysis.quantities import is_pure, ranges
from qtpipe.analysis.request import Request
from qtpipe.counts import Counts, is_whole
from qtpipe.estimation import Fit, without_empty_settings
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.linalg import Array
from qtpipe.losses import LOSSES, NEGATIVITY
from qtpipe.solvers.objectives import log_likelihood

Report = dict[str, Any]
REPORT_VERSION = 1
# Up to this dimension an ML fit takes a fraction of a second, and is made unasked.
_QUICK_DIMENSION = 64


def analyse(
    counts: Counts,
    methods: str | Sequence[str] = "ML",
    *,
    target: ArrayLike | None = None,
    bootstrap: int | None = None,
    confidence: float = 0.95,
    seed: int = 0,
    progress: Callable[[float, str], None] = silent,
    **options: Any,
) -> Report:
    """Estimates with their properties, error bars and goodness of fit, for one data set.

    `methods` is a name, a list of names, or "all". `target` is a density matrix or a ket.
    `bootstrap` is the number of resamples: by default 200, but 30 at six qubits and none above.
    `progress` is told the fraction done and the task at hand. `options` go to `estimate`. The
    result is what `qtpipe estimate --json` prints; warnings are listed in it rather than raised.
    """
    request = Request.of(methods, bootstrap, confidence, seed, **options)
    return assemble(counts, request.for_counts(counts, target), Progress(progress))


def early_warnings(counts: Counts) -> list[str]:
    """What can be said before any fit."""
    found = list(counts._reading["warnings"]) if counts._reading else []
    design = without_empty_settings(counts.design, counts.table, counts.shots > 0).design
    if design.unmeasured:
        found.append(
            f"the design does not measure {design.unmeasured}, so other states may fit the counts "
            "as well as the estimate does"
        )
    if not is_whole(counts.table):
        found.append(
            "the counts are not whole numbers; error bars and goodness of fit treat them as "
            "if they were, which misjudges the noise of averaged or rescaled counts"
        )
    return found


def assemble(
    given: Counts, request: Request, progress: Progress, known: Fits | None = None
) -> Report:
    """`known` has fits that were made in a batch with other data sets."""
    counts = without_empty_settings(given.design, given.table, given.shots > 0)
    design, fitter = counts.design, Fitter(request, early_warnings(given))
    fitting, resampling, testing = progress.split(1, 7, 2)
    fits, declined = fitter.fit_all(counts, known or {}, fitting)
    ml = fits["ML"].rho if "ML" in fits else None
    if ml is None and (request.resamples or design.dimension <= _QUICK_DIMENSION):
        ml = fitter.refit(counts)
    if not request.resamples and request.bootstrap is None:
        fitter.warnings.append("at this size error bars take minutes; ask with --bootstrap 50")
    estimates = {name: _summary(fit, counts, request.target) for name, fit in fits.items()}
    for (name, fit), part in zip(fits.items(), resampling.split(*[1] * len(fits)), strict=True):
        if request.resamples and ml is not None:
            part(f"resampling {name}")
            estimates[name] |= _error_bars(counts, fit, ml, fitter)
    report = {
        "format_version": REPORT_VERSION,
        "qtpipe": __version__,
        "design": design.describe(),
        "dimension": design.dimension,
        "total_counts": float(counts.shots.sum()),
        "bootstrap": request.resamples,
        "confidence": request.confidence,
        "seed": request.seed,
        "estimates": estimates,
        "declined": declined,
    }
    if given._reading:
        report["reading"] = {k: x for k, x in given._reading.items() if k != "warnings"}
    if ml is not None:
        testing("testing the fit")
        report["goodness_of_fit"] = _goodness(counts, ml, fitter)
    if request.target is not None:
        report |= _about_target(counts, request.target, request.confidence)
    return report | {"warnings": list(dict.fromkeys(fitter.warnings))}


def _summary(fit: Fit, counts: Counts, target: Array | None) -> dict[str, Any]:
    values = {name: value[0] for name, value in statistics(fit.rho[None], target).items()}
    physical = bool(values["spectrum"][-1] >= -NEGATIVITY)
    summary = _as_json(values) | {
        "physical": physical,
        "gap": None if np.isnan(fit.gap) else float(fit.gap),
        "converged": bool(fit.converged),
        "iterations": int(fit.iterations),
        "seconds": fit.seconds,
    }
    probabilities = counts.design.probabilities(fit.rho)
    if probabilities.min() > -NEGATIVITY and (probabilities[counts.table > 0] > 0).all():
        summary["log_likelihood"] = float(log_likelihood(counts.table, probabilities))
    if fit.threshold is not None:
        summary["threshold"] = float(fit.threshold)
    if target is not None:
        defined = {name: x for name, x in LOSSES.items() if physical or not x.needs_states}
        summary["losses"] = {k: float(x.function(fit.rho, target)) for k, x in defined.items()}
    return summary


def _error_bars(counts: Counts, fit: Fit, ml: Array, fitter: Fitter) -> dict[str, Any]:
    request = fitter.request
    batches = resample(counts, ml, request.resamples, request.rng("resampling"))
    scatters = bootstrap(batches, lambda data: fitter.refit(data, fit.method), ml, request.target)
    limits = ranges(counts.design.dimension) if ESTIMATORS[fit.method].physical else {}
    intervals, errors = {}, {}
    for name, (value,) in statistics(fit.rho[None], request.target).items():
        low, high = limits.get(name, (-np.inf, np.inf))
        interval = scatters[name].interval(value, request.confidence)
        intervals[name] = np.clip(interval, np.minimum(low, value), np.maximum(high, value))
        errors[name] = scatters[name].deviation + 0 * value  # undefined where the value is
    return {"intervals": _as_json(intervals), "stderr": _as_json(errors)}


def _goodness(counts: Counts, ml: Array, fitter: Fitter) -> dict[str, Any]:
    d = counts.design.dimension
    number = 200 if d <= 16 else 50 if d <= 32 else 10
    batches = resample(counts, ml, number, fitter.request.rng("testing"))
    # Where refitting is slow it is skipped, which only makes the test more lenient.
    result = goodness_of_fit(counts, ml, batches, fitter.refit if d <= 32 else lambda _: ml)
    if not result["consistent"]:
        worst = ", ".join(result["worst_settings"])
        fitter.warnings.append(
            f"no state explains these counts (deviance {result['deviance']:.0f}, where about "
            f"{result['expected']:.0f} is expected). Look for drift, wrong labels or bit "
            "order, or unequal detectors; the error bars leave such errors out"
            + (f". The settings that fit worst are {worst}" if worst else "")
        )
    return result


def _about_target(counts: Counts, target: Array, confidence: float) -> Report:
    parts = {"spectrum": np.linalg.eigvalsh(target)[::-1], "real": target.real, "imag": target.imag}
    found: Report = {"target": _as_json(parts)}
    if is_pure(target) and not counts.design.unmeasured and counts.shots.min() > 1:
        value, error, interval = (x.tolist() for x in ls_fidelity(counts, target, confidence))
        found["ls_fidelity"] = {"value": value, "stderr": error, "interval": interval}
    return found


def _as_json(values: dict[str, Array]) -> dict[str, Any]:
    """Lists for arrays, nothing for what is undefined, and the matrix entries under `rho`."""
    plain = {name: x.tolist() for name, x in values.items() if np.isfinite(x).all()}
    if "real" in plain:
        plain = {"rho": {"real": plain.pop("real"), "imag": plain.pop("imag")}} | plain
    return plain
