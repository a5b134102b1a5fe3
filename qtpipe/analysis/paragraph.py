"""The paragraph that says what was done, in the words of a paper's methods section."""

import platform
from typing import Any

import numpy as np

from qtpipe.analysis.cuts import cut_sentences
from qtpipe.analysis.leading import leading_entries
from qtpipe.analysis.post_selection import share_text
from qtpipe.analysis.rounding import rounded, upper_bound
from qtpipe.core.native.library import description

_ESTIMATORS = {
    "LS": "linear inversion (LS)",
    "GLS": "generalised least squares (GLS)",
    "uML": "maximum likelihood without positivity (uML)",
    "PLS": "projected least squares (PLS)",
    "TLS": "thresholded least squares (TLS)",
    "TGLS": "thresholded generalised least squares (TGLS)",
    "posLS": "least squares over states (posLS)",
    "posGLS": "generalised least squares over states (posGLS)",
    "ML": "maximum likelihood (ML)",
    "rankML": "maximum likelihood at a rank chosen by Akaike's criterion (rankML)",
    "cvML": "maximum likelihood with a cross-validated spectrum (cvML)",
    "hedgedML": "hedged maximum likelihood (hedgedML)",
    "maxentML": "maximum likelihood with maximum entropy (maxentML)",
}
_UNBIASED_METHODS = {
    "linear": "an unbiased linear estimate",
    "cross-fitted": "an unbiased estimate in which a fit to four fifths of the shots is corrected "
    "by weighted least squares on the last fifth, and the five results are averaged",
    "shadows": "classical shadows with a control variate, which are unbiased over the draw of the "
    "{drawn}",
    "pairs": "pairs of shots that see the same Pauli string, which are unbiased over the draw of "
    "the settings",
}
_PAIRS = "pairs of input and setting"
MODELS = {
    "trace preserving": "The model is a completely positive, trace-preserving map.",
    "lossy": "The model is a completely positive map that may lose photons, scaled so that the "
    "mean transmission is 1.",
}
INPUTS_ARE_EXACT = (
    "The inputs are taken as exact, so errors in preparing them count as errors of the gate, as "
    "does any readout error that is not corrected."
)


def subject_of(report: dict[str, Any]) -> str:
    return "channel" if "model" in report else "state"


def methods_paragraph(report: dict[str, Any], steps: str = "") -> str:
    """`steps` says how the intervals were made that are not those of unbiased estimates."""
    estimates, data = report["estimates"], data_phrase(report)
    named = ", ".join(_ESTIMATORS.get(name, name) for name in estimates)
    subject = subject_of(report)
    sentences = _unbiased_sentences(report)
    sentences.append(
        f"The {subject} was estimated from {data} by {named}." if named else f"The data are {data}."
    )
    if name := report.get("target", {}).get("name"):
        sentences.append(f"The target is {name}.")
    sentences += selection_sentences(report) + correction_sentences(report)
    sentences += [MODELS[report["model"]], INPUTS_ARE_EXACT] if subject == "channel" else []
    if "ML" in estimates:
        gap = upper_bound(estimates["ML"]["gap"], 1)
        sentences.append(f"ML's log-likelihood is certified to be within {gap} of the maximum.")
    sentences += [f"{x} did not converge." for x in estimates if not estimates[x]["converged"]]
    if steps:
        which = "Other intervals" if leading_entries(report) else "Intervals"
        sentences.append(f"{which} are at the {100 * report['confidence']:g}% level. {steps}")
    sentences += cut_sentences(report)[:1]
    if test := report.get("goodness_of_fit"):
        sentences.append(
            f"The deviance of ML is {test['deviance']:.1f}, against {test['expected']:.1f} for "
            f"simulated counts that were {'' if test['calibrated'] else 'not '}fitted again "
            f"(p {p_text(test['p_value'])})."
        )
        if test.get("with_calibration"):
            sentences.append(
                "For that test alone, the readout error was fitted to the counts and the "
                "calibration together."
            )
    sentences.append(
        f"The analysis used qtpipe {report['qtpipe']} ({description()}), NumPy {np.__version__} "
        f"and Python {platform.python_version()}, with the seed {report['seed']}."
    )
    if checksum := report.get("reading", {}).get("sha256"):
        sentences.append(f"The input's SHA-256 is {checksum}.")
    return " ".join(sentences)


def selection_sentences(report: dict[str, Any]) -> list[str]:
    entry, sentences = report.get("post_selection", {}), []
    if "share" in entry:
        sentences.append(
            f"The results are post-selected: {entry['kept']:,.0f} of {entry['trials']:,.0f} trials "
            f"({share_text(entry['share'])}) were kept, and the others had "
            f"{' or '.join(entry['causes'])}."
        )
    elif entry:
        sentences.append("The results are post-selected, and the counts do not show the trials.")
    if "unconditional_fidelity" in report:
        sentences.append(
            "The unconditional fidelity counts those as failures: it is the post-selected one "
            "times the chance of being kept."
        )
    return sentences


def correction_sentences(report: dict[str, Any]) -> list[str]:
    """A report of release 1.2 has no list of corrections."""
    note, sentences = report.get("calibration"), []
    if (corrections := report.get("corrections")) is not None:
        sentences.append(
            f"The model corrects for {', and for '.join(corrections)}."
            if corrections
            else "No correction was applied."
        )
    return sentences + ([f"{note[0].upper()}{note[1:]}."] if note else [])


def _unbiased_sentences(report: dict[str, Any]) -> list[str]:
    sentences, level = [], f"{100 * report['confidence']:g}%"
    for key in ("unbiased_fidelity", "unbiased_purity"):
        if entry := report.get(key):
            value, interval = rounded(entry["value"], entry["interval"])
            name = "process " * ("model" in report) + key.removeprefix("unbiased_")
            name = f"post-selected {name}" if "post_selection" in report else name
            drawn = _PAIRS if subject_of(report) == "channel" else "settings"
            how = _UNBIASED_METHODS[entry["method"]].format(drawn=drawn)
            sentences.append(f"The {name} is {value} ({level} interval {interval}), from {how}.")
            if "impossible_by" in entry:
                sentences.append(
                    "That value is impossible, so the model of the apparatus is wrong."
                )
    if entry := report.get("unconditional_fidelity"):
        value, interval = rounded(entry["value"], entry["interval"])
        name = "process fidelity" if "model" in report else "fidelity"
        sentences.append(f"The unconditional {name} is {value} ({level} interval {interval}).")
    if report.get("randomised"):
        sentences.append(randomised_sentence(report, "local settings"))
    return sentences


def randomised_sentence(report: dict[str, Any], of_a_state: str = "settings") -> str:
    drawn = _PAIRS if subject_of(report) == "channel" else of_a_state
    return f"The {drawn} were taken as drawn uniformly at random."


def data_phrase(report: dict[str, Any]) -> str:
    if "expectation values" in report["design"]:
        return str(report["design"])
    return f"{report['total_counts']:,.2f}".removesuffix(".00") + f" counts in {report['design']}"


def p_text(p_value: float) -> str:
    return f"= {p_value:.2g}" if p_value > 1e-6 else "< 1e-6"
