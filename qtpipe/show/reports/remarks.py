"""The sentences that go below a report's table, in the terminal, on the page and in the app."""

from typing import Any

from qtpipe.analysis.cuts import cut_sentences
from qtpipe.analysis.leading import is_left_open, shows_resampled_intervals
from qtpipe.analysis.paragraph import (
    INPUTS_ARE_EXACT,
    MODELS,
    correction_sentences,
    p_text,
    randomised_sentence,
    selection_sentences,
    subject_of,
)
from qtpipe.analysis.plausibility import advice_on_quoting
from qtpipe.analysis.rounding import fixed, value_cell
from qtpipe.show.reports.summary import UNDETERMINED, main_method, summary_rows

# Among the 15 or more angles of a gate, noise alone often gives one of two standard errors.
_CLEAR_OF_NOISE = 3


def remarks(report: dict[str, Any]) -> list[str]:
    percent, estimates = f"{100 * report['confidence']:g}%", report["estimates"]
    subject, unbiased = subject_of(report), report.get("unbiased_fidelity")
    lines = [" ".join(x(report)) for x in (selection_sentences, correction_sentences)]
    if subject == "channel":
        lines += _on_a_channel(report)
    if unbiased:
        lines.append(advice_on_quoting(report))
    if report.get("randomised"):
        lines.append(randomised_sentence(report))
    if shows_resampled_intervals(report):
        lines.append(
            f"Brackets {'in the table ' * bool(unbiased)}are {percent} intervals for the true "
            f"{subject}, from {report['bootstrap']} bootstrap resamples. An end at the edge of "
            "what is possible means that the counts give no bound on that side."
        )
    lines += [f"{text[0].upper()}{text[1:]}." for text in report.get("caveats", [])]
    lines.append(_on_subsystems(report))
    if any(label.endswith("debiased") for label, _ in summary_rows(report)):
        lines.append(
            "Where an estimate is biased at this size, the row below it has the better value."
        )
    if any(map(is_left_open, estimates.values())):
        entries = any({"rho", "choi"} & {*entry["undetermined"]} for entry in estimates.values())
        lines.append(
            f"What is marked {UNDETERMINED}{', and the matrix itself,' * entries} may differ "
            f"between {subject}s that fit equally well."
        )
    if unphysical := [name for name, x in estimates.items() if not x["physical"]]:
        lines.append(f"Not a {subject}, having a negative eigenvalue: {', '.join(unphysical)}.")
    if not unbiased and (linear := report.get("ls_fidelity")):  # as stored by release 1.1
        value, bounds = value_cell(linear)
        lines.append(
            f"Unbiased LS {'process ' * (subject == 'channel')}fidelity: {value} +- "
            f"{linear['stderr']:.2g} (standard error), {percent} interval {bounds}."
        )
    if fit := report.get("goodness_of_fit"):
        lines.append(_on_the_fit(fit, subject))
    if note := report.get("target", {}).get("note"):
        lines.append(f"The target: {note}.")
    lines += [f"{name} was skipped: {why}." for name, why in report["declined"].items()]
    return list(filter(None, lines))


def _on_the_fit(fit: dict[str, Any], subject: str) -> str:
    verdict = "consistent with a" if fit["consistent"] else "NOT consistent with any"
    lenient = "" if fit.get("calibrated", True) else " The test made no refits, so it is lenient."
    if fit["consistent"] and fit["expected"] < 0.5:
        lenient = " These settings have no data to spare, so most faults would pass too."
    return (
        f"Goodness of fit: deviance {fit['deviance']:.1f}, expected {fit['expected']:.1f}, "
        f"p {p_text(fit['p_value'])}; {verdict} {subject}.{lenient}"
    )


def _on_subsystems(report: dict[str, Any]) -> str:
    d = report["dimension"]
    if report["estimates"] and report.get("dims") == [] and any(d % x == 0 for x in range(2, d)):
        return "The design does not show subsystems; --dims states them, for entanglement."
    return " ".join(cut_sentences(report))


def _on_a_channel(report: dict[str, Any]) -> list[str]:
    lines = [f"{MODELS[report['model']]} {INPUTS_ARE_EXACT}"]
    estimate = report["estimates"][main_method(report)] if report["estimates"] else {}
    if "process_fidelity" in estimate and "average_fidelity" not in estimate:
        lines.append(
            "The target is not unitary, so there is no average gate fidelity, and the process "
            "fidelity is that between the two Choi matrices."
        )
    if "error_degrees" in estimate.get("nearest_unitary", {}) and not is_left_open(estimate):
        lines.append(_on_the_nearest_unitary(main_method(report), estimate, report["model"]))
    return lines


def _on_the_nearest_unitary(method: str, estimate: dict[str, Any], model: str) -> str:
    if "undetermined" in estimate:
        return (
            f"No rotation is determined: within the noise, many unitaries are equally near to "
            f"{method}. So no part of the whole infidelity, "
            f"{fixed(1 - estimate['process_fidelity'], 2)}, can be called coherent."
        )
    nearest = estimate["nearest_unitary"]
    noise = nearest.get("error_degrees_stderr", 0)  # release 1.2 stored none
    turns = [
        f"{angle:.2f} degrees about {axis}"
        for axis, angle in nearest["error_degrees"].items()
        if abs(angle) > _CLEAR_OF_NOISE * noise
    ]
    found = (
        f"the largest being {', '.join(turns[:3])}" if turns else "none of them clear of the noise"
    )
    return (
        f"The unitary nearest to {method} is the target followed by rotations, {found}"
        + (f"; an angle's standard error is about {noise:.2g} degrees" if noise else "")
        + ". The coherent error is this unitary's process infidelity to the target. The incoherent "
        "error is its process infidelity to the estimate. Shot noise adds to both."
        + (" Uneven loss counts as incoherent." if model == "lossy" else "")
    )
