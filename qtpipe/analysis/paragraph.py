"""The paragraph that says what was done, in the words of a paper's methods section."""

import platform

import numpy as np

from qtpipe.analysis.post_selection import share_text
from qtpipe.analysis.results import Result, as_sentence
from qtpipe.analysis.rounding import upper_bound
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


def methods_paragraph(result: Result, intervals: str) -> str:
    """`intervals` says how those were made that are not the leading numbers'."""
    estimates, data, sentences = result.estimates, result.data_phrase(), result.findings()
    if named := ", ".join(_ESTIMATORS.get(name, name) for name in estimates):
        sentences.append(f"The {result.words.noun} was estimated from {data} by {named}.")
    else:
        sentences.append(f"The data are {data}.")
    if result.target:
        sentences.append(f"The target is {result.target.name}.")
    sentences += selection_sentences(result) + correction_sentences(result) + result.assumptions()
    if (ml := estimates.get("ML")) and ml.gap is not None:
        gap = upper_bound(ml.gap, 1)
        sentences.append(f"ML's log-likelihood is certified to be within {gap} of the maximum.")
    sentences += [f"{name} did not converge." for name, x in estimates.items() if not x.converged]
    if intervals:
        which = "Other intervals" if result.leading() else "Intervals"
        sentences.append(f"{which} are at the {percent(result)} level. {intervals}")
    sentences += result.definitions([result])
    if test := result.goodness_of_fit:
        sentences.append(test.method_sentence())
        if test.with_calibration:
            sentences.append(
                "For that test alone, the readout error was fitted to the counts and the "
                "calibration together."
            )
    sentences.append(
        f"The analysis used qtpipe {result.qtpipe} ({description()}), NumPy {np.__version__} "
        f"and Python {platform.python_version()}, with the seed {result.seed}."
    )
    if result.reading and result.reading.sha256:
        sentences.append(f"The input's SHA-256 is {result.reading.sha256}.")
    return " ".join(sentences)


def selection_sentences(result: Result) -> list[str]:
    if not (entry := result.post_selection):
        return []
    if entry.share is None:
        return ["The results are post-selected, and the counts do not show the trials."]
    sentences = [
        f"The results are post-selected: {entry.kept:,.0f} of {entry.trials:,.0f} trials "
        f"({share_text(entry.share)}) were kept, and the others had {' or '.join(entry.causes)}."
    ]
    if not all(x.is_conditional for x in result.leading().values()):
        sentences.append(
            "The unconditional fidelity counts those as failures: it is the post-selected one "
            "times the chance of being kept."
        )
    return sentences


def correction_sentences(result: Result) -> list[str]:
    sentences = []
    if result.corrections:
        sentences.append(f"The model corrects for {', and for '.join(result.corrections)}.")
    elif result.corrections is not None:
        sentences.append("No correction was applied.")
    return [*sentences, as_sentence(result.calibration)] if result.calibration else sentences


def randomised_sentence(drawn: str) -> str:
    return f"The {drawn} were taken as drawn uniformly at random."


def percent(result: Result) -> str:
    """The level of the intervals."""
    return f"{100 * result.confidence:g}%"
