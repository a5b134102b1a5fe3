"""Whether a report's leading numbers are possible, and fit to be quoted."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qtpipe.analysis.paragraph import subject_of
from qtpipe.analysis.rounding import fixed

# An interval of a fidelity that is wider than this says next to nothing.
_USELESS_WIDTH = 0.5
_MUCH_WIDER = 3

PREPARATION_IN_CALIBRATION = (
    "Calibration counts also hold the error of preparing 0 and 1, so a readout error that comes "
    "from them is too large by that much"
)


def impossible_values(report: dict[str, Any]) -> Iterator[str]:
    """A warning for each unbiased estimate that no state or channel could have."""
    named = [(f"the {x}", report.get(f"unbiased_{x}")) for x in ("fidelity", "purity")]
    for name, entry in named + [(x["name"], x) for x in report.get("observables", [])]:
        if entry and (errors := entry.get("impossible_by")):
            yield (
                f"{name} comes out as {fixed(entry['value'])}, which is {errors:.0f} standard "
                "errors beyond what is possible, so the model of the apparatus is wrong. "
                + _cause(report)
            )


def _cause(report: dict[str, Any]) -> str:
    corrections = " ".join(report.get("corrections", []))
    if not corrections:
        inputs = "the inputs, " if subject_of(report) == "channel" else ""
        return f"Check {inputs}the settings, the exposures, and any correction made beforehand"
    cause = "The likely cause is too large a correction"
    if "P(1|0)" not in corrections and "contrast" not in corrections:
        return cause
    twice = "; with mixed inputs it is then counted twice" if "mixed inputs" in corrections else ""
    return f"{cause}. {PREPARATION_IN_CALIBRATION}{twice}"


def prefers_ml(report: dict[str, Any]) -> bool:
    """Whether the unbiased fidelity's interval is useless, and ML's is not and is far narrower."""
    reach = _uncut_width(report["unbiased_fidelity"]) if "unbiased_fidelity" in report else 0
    return reach > _USELESS_WIDTH and _width_of_ml(report) < min(_USELESS_WIDTH, reach / 2)


def _uncut_width(entry: dict[str, Any]) -> float:
    """The standard error tells too, since an interval may be narrow only for being cut off at 1."""
    return float(max(_width(entry["interval"]), 4 * entry["stderr"]))


def _width_of_ml(report: dict[str, Any]) -> float:
    bounds = report["estimates"].get("ML", {}).get("intervals", {})
    return _width(bounds.get("fidelity") or bounds.get("process_fidelity") or [-np.inf, np.inf])


def advice_on_quoting(report: dict[str, Any]) -> str:
    """For a report that has an unbiased fidelity."""
    unbiased, estimates = report["unbiased_fidelity"], report["estimates"]
    if unbiased.get("impossible_by"):
        return "The unbiased fidelity is impossible, so no fidelity here can be trusted."
    if prefers_ml(report):
        return (
            "With this design the unbiased fidelity is too noisy to be of use. Use ML's fidelity "
            "and its interval, which gain from positivity."
        )
    if _uncut_width(unbiased) > _USELESS_WIDTH:
        resamples = (
            "" if report["bootstrap"] else " ML's interval, from resamples, may be narrower."
        )
        return f"The unbiased fidelity is too uncertain to be of use.{resamples}"
    condition = ", and say that it is post-selected" if "post_selection" in report else ""
    sentences = [f"Quote the unbiased fidelity{condition}."]
    if "unconditional_fidelity" in report:
        sentences.append(
            "Where the lost trials are errors, as in leakage, quote the unconditional one."
        )
    if not report.get("goodness_of_fit", {}).get("consistent", True):
        sentences = ["The unbiased fidelity, like all the rest, assumes a model that does not fit."]
    if estimates:
        sentences.append("Each method's own is that of its matrix, and may be biased.")
    if not 0 <= round(unbiased["value"], 9) <= 1:
        sentences.append("Noise can take the unbiased one a little past 0 or 1.")
    if (ratio := _width(unbiased["interval"]) / max(_width_of_ml(report), 1e-12)) > _MUCH_WIDER:
        more = "six inputs for each qubit" if subject_of(report) == "channel" else "more settings"
        sentences.append(
            f"Its interval is {ratio:.0f} times as wide as ML's, which gains from positivity and "
            f"may be quoted instead; a design with {more} would narrow it."
        )
    return " ".join(sentences)


def _width(interval: list[float]) -> float:
    return interval[1] - interval[0]
