"""The report on one data set, as plain data that can be printed, drawn or saved as JSON."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtpipe import __version__
from qtpipe.analysis import randomised
from qtpipe.analysis.caveats import known_failures
from qtpipe.analysis.channel_entries import ChannelEntries
from qtpipe.analysis.corrections import corrections_of
from qtpipe.analysis.cuts import cut_entry
from qtpipe.analysis.error_bars.deviance import deviance
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.analysis.fitting import Fits, Fitter
from qtpipe.analysis.forecast import reports_notice
from qtpipe.analysis.goodness import fit_test, warnings_without_a_fit
from qtpipe.analysis.options import CONFIDENCE
from qtpipe.analysis.paragraph import methods_paragraph
from qtpipe.analysis.plausibility import impossible_values
from qtpipe.analysis.post_selection import selection_entries
from qtpipe.analysis.request import Request
from qtpipe.analysis.state_entries import StateEntries
from qtpipe.core.basics.limits import QUICK_DIMENSION
from qtpipe.core.basics.progress import Progress, silent
from qtpipe.core.counts import Counts, is_whole, without_empty_settings
from qtpipe.core.designs.design import Design
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.numerics.linalg import Array, spectrum
from qtpipe.core.numerics.threads import most_at_once, one_blas_thread
from qtpipe.core.solvers.objectives import log_likelihood
from qtpipe.core.states.checks import EIGENVALUE_ROUNDING
from qtpipe.core.states.quantities import is_pure
from qtpipe.data.account import Account, ReadCounts, account_of
from qtpipe.data.readers.matrices import read_target
from qtpipe.errors import display_name
from qtpipe.estimation import Fit

REPORT_VERSION = 1
NOT_WHOLE = (
    "the counts are not whole numbers; error bars and goodness of fit treat them as if they were, "
    "which misjudges the noise of averaged or rescaled counts"
)
_NO_FIDELITY = (
    "no fidelity is given: without a fit, the target must be pure and the settings must measure "
    "all of it; leave out --method none for the range that fits the counts"
)


def analyse(
    counts: Counts,
    methods: str | Sequence[str] = "ML",
    *,
    target: ArrayLike | None = None,
    bootstrap: int | None = None,
    confidence: float = CONFIDENCE,
    seed: int = 0,
    progress: Callable[[float, str], None] = silent,
    observables: Sequence[Any] = (),
    **options: Any,
) -> dict[str, Any]:
    """Estimates with their properties, error bars and goodness of fit, for one data set.

    methods      an estimator's name, a list of names, "all" or "none"
    target       a density matrix or a ket; for a process, a unitary, Kraus operators or a
                 Choi matrix; or the name or the file of any of those
    bootstrap    the number of resamples: by default 200, fewer at seven and eight qubits,
                 and none above
    confidence   the level of the intervals
    progress     a function that is told the fraction done and the task at hand
    observables  Pauli sums such as "XX - ZZ", Hermitian matrices, or files of them
    options      `dims`, the levels of each subsystem; `randomised=True`, if the local settings,
                 and a process's inputs, were drawn uniformly at random; and the options of
                 `estimate`

    The result is the dict that `qtpipe estimate --json` prints. Warnings are listed in it rather
    than raised.

    >>> import qtpipe
    >>> rho = qtpipe.named_state("bell", noise=0.2)  # its fidelity is 0.85
    >>> counts = qtpipe.simulate(rho, qtpipe.pauli_design(2), 1000, seed=1)
    >>> low, high = qtpipe.analyse(counts, target="bell")["unbiased_fidelity"]["interval"]
    >>> low < 0.85 < high
    True
    """
    request = Request.of(methods, bootstrap, confidence, seed, observables, **options)
    from qtpipe.notebook import Report  # which loads YAML, and the command can do without

    is_one = isinstance(counts, Counts) and counts.table.ndim == 2
    with reports_notice([counts], request) if is_one else nullcontext():
        if isinstance(counts, Counts) and isinstance(target, str | PurePath):
            return Report(assemble_for_text(counts, request, str(target), Progress(progress)))
        return Report(assemble(counts, request.for_counts(counts, target), Progress(progress)))


def assemble_for_text(
    counts: Counts, request: Request, target: str, progress: Progress, known: Fits | None = None
) -> dict[str, Any]:
    """`assemble`, for a target that is given by its name or its file."""
    notes: list[str] = []
    own = request.for_counts(counts, read_target(target, counts.design, notes))
    labels = {"name": display_name(target)} | ({"note": notes[0]} if notes else {})
    return assemble(counts, replace(own, target_labels=labels), progress, known)


def early_warnings(counts: Counts, request: Request) -> list[str]:
    """What can be said before any fit."""
    found = list(account_of(counts).warnings)
    design = without_empty_settings(counts.design, counts.table, counts.shots > 0).design
    needs_no_state = not request.methods and (request.randomised or account_of(counts).randomised)
    if design.unmeasured and not needs_no_state:
        is_small = design.dimension <= 2 ** ESTIMATORS["maxentML"].max_qubits
        found.append(
            f"the design does not measure {design.unmeasured}, so other {design.subject}s may fit "
            "the counts as well as the estimate does"
            + "; maxentML gives the most mixed of them"
            * (is_small and design.subject == "state")
        )
    if not request.methods and request.target is not None and not is_pure(request.target):
        found.append("the fidelity to a mixed target needs a fit, and --method none makes none")
    return found + [NOT_WHOLE] * (not is_whole(counts.table))


def assemble(
    given: Counts, request: Request, progress: Progress, known: Fits | None = None
) -> dict[str, Any]:
    """`known` has fits that were made in a batch with other data sets."""
    # Where fits run side by side, the idle threads of BLAS would spin and take their cores.
    with one_blas_thread() if most_at_once(given.design.dimension) > 1 else nullcontext():
        return _assemble(given, request, progress, known or {})


def _assemble(given: Counts, request: Request, progress: Progress, known: Fits) -> dict[str, Any]:
    counts = without_empty_settings(given.design, given.table, given.shots > 0)
    design, fitter = counts.design, Fitter(request, early_warnings(given, request))
    shares = (1, 7, 2 * len(request.methods) - 2) if request.resamples else (8, 1, 0)
    fitting, resampling, scattering, testing = progress.split(*shares, 1)
    fits, declined = fitter.fit_all(counts, known, fitting)
    ml = fits["ML"].rho if "ML" in fits else None
    if ml is None and fits and (request.resamples or design.dimension <= QUICK_DIMENSION):
        ml = fitter.refit(counts)
    if fits and not request.resamples and request.bootstrap is None:
        doubt = ", and their coverage is not known" * (design.subject == "channel")
        fitter.warnings.append(
            f"at this size most error bars are slow{doubt}; ask with --bootstrap 30"
        )
    uncertainty = Uncertainty(counts, ml, request.goal, fitter, resampling)
    kind = ChannelEntries if design.subject == "channel" else StateEntries
    entries = kind(design, request, uncertainty.unbiased)
    estimates = {}
    for (name, fit), part in zip(fits.items(), scattering.split(*[1] * len(fits)), strict=True):
        entry = estimates[name] = _summary(fit, counts, entries)
        bars = uncertainty.error_bars(fit, part) if request.resamples else {}
        entry |= {key: entries.statistics(x, key == "stderr") for key, x in bars.items()}
        if design.unmeasured:
            measured = entries.fidelities if uncertainty.unbiased.fidelity else ()
            bounded = {*entry.get("intervals", ()), *measured}
            entry["undetermined"] = [x for x in entries.properties if x in entry.keys() - bounded]
    fitter.warnings += entries.doubts(
        next((x.rho for x in fits.values()), None) if ml is None else ml
    )
    report = report_head(design.describe(), float(counts.shots.sum()), request) | entries.head()
    report |= {"levels": design.labels.levels, "estimates": estimates, "declined": declined}
    if isinstance(given, ReadCounts):
        report["reading"] = given.account.for_report()
    report |= _conditions(design, account_of(given), request, uncertainty, ml)
    if ml is not None:
        report["goodness_of_fit"] = fit_test(counts, given, uncertainty, fitter, testing)
    else:
        fitter.warnings += warnings_without_a_fit(counts, given)
    if request.target is not None:
        report["target"] = entries.matrices(request.target) | request.target_labels
    report |= _unbiased_entries(design, request, uncertainty)
    fitter.warnings[:0] = impossible_values(report)
    if request.target is not None and not fits and "unbiased_fidelity" not in report:
        fitter.warnings.append(_NO_FIDELITY)
    if request.randomised:
        fitter.warnings += randomised.idle_warnings(design.subject, request.target)
    elif design.unmeasured:
        fitter.warnings += randomised.advice(given, request.target)
    fitter.warnings += uncertainty.unbiased.warnings
    if uncertainty.unbiased.caveats:
        report["caveats"] = uncertainty.unbiased.caveats
    for text, is_serious in known_failures(counts, request.target, report):
        (fitter.warnings if is_serious else report.setdefault("caveats", [])).append(text)
    report["methods"] = methods_paragraph(report, uncertainty.steps_taken())
    return report | {"warnings": list(dict.fromkeys(fitter.warnings))}


def report_head(design: str, total_counts: float, request: Request) -> dict[str, Any]:
    return {
        "format_version": REPORT_VERSION,
        "qtpipe": __version__,
        "design": design,
        "total_counts": total_counts,
        "bootstrap": request.resamples,
        "confidence": request.confidence,
        "seed": request.seed,
    }


def _conditions(
    design: Design, account: Account, request: Request, uncertainty: Uncertainty, ml: Array | None
) -> dict[str, Any]:
    """What a reader must know of the numbers: the corrections, the selection and the cut."""
    found: dict[str, Any] = {"corrections": corrections_of(design, account)}
    if design.calibration:
        found["calibration"] = design.calibration.note
    if request.methods and len(request.dims) > 1:
        numbers = account.qubits if set(request.dims) == {2} else []
        found["cut"] = cut_entry(request.dims, numbers, None if design.unmeasured else ml)
    fidelity = uncertainty.unbiased.fidelity
    return found | selection_entries(account.selection, design.lossy, fidelity, request.confidence)


def _unbiased_entries(design: Design, request: Request, uncertainty: Uncertainty) -> dict[str, Any]:
    unbiased = uncertainty.unbiased
    found: dict[str, Any] = {}
    fidelity, method = unbiased.fidelity_and_method
    if fidelity:
        found["unbiased_fidelity"] = fidelity.entry() | {"method": method}
    if unbiased.ls_fidelity:
        found["ls_fidelity"] = unbiased.ls_fidelity.entry()
    if request.observables:
        found["observables"] = [uncertainty.observable(*named) for named in request.observables]
    if request.randomised:
        found["randomised"] = True
    if request.randomised and design.subject == "state":
        found |= randomised.purity_entries(unbiased.purity, design.dimension)
    has_strings = design.subject == "state" and design.qubits and design.inversion.is_direct
    if request.resamples and has_strings:
        found["paulis"] = unbiased.paulis()
    return found


def _summary(fit: Fit, counts: Counts, entries: StateEntries) -> dict[str, Any]:
    physical = bool(spectrum(fit.rho)[-1] >= -EIGENVALUE_ROUNDING)
    summary = entries.estimate(fit.rho, physical) | {
        "physical": physical,
        "gap": None if np.isnan(fit.gap) else float(fit.gap),
        "converged": bool(fit.converged),
        "iterations": int(fit.iterations),
        "seconds": fit.seconds,
    }
    probabilities = counts.design.probabilities(fit.rho)
    if probabilities.min() > -EIGENVALUE_ROUNDING and (probabilities[counts.table > 0] > 0).all():
        # Values with standard errors have the normal one, which is minus half of chi-squared.
        is_normal = counts.design.stand_in_contrast is not None
        summary["log_likelihood"] = float(
            -deviance(counts, fit.rho) / 2
            if is_normal
            else log_likelihood(counts.table, probabilities)
        )
    if fit.threshold is not None:
        summary["threshold"] = float(fit.threshold)
    return summary
