"""A report's numbers as rows of text, shared by the terminal, the page and the app."""

from typing import Any

import numpy as np

from qtpipe.analysis.leading import leading_entries, shows_resampled_intervals
from qtpipe.analysis.paragraph import INPUTS_ARE_EXACT, MODELS, data_phrase, p_text, subject_of
from qtpipe.analysis.rounding import TableCell, cell, fixed, rounded, value_cell
from qtpipe.errors import listed
from qtpipe.numerics.linalg import Array

QUANTITIES = {
    "fidelity": "Fidelity",
    "process_fidelity": "Process fidelity",
    "average_fidelity": "Average gate fidelity",
    "unitarity": "Unitarity",
    "diamond_distance": "Diamond distance (0 to 2)",
    "purity": "Purity",
    "entropy": "Entropy (bits)",
    "concurrence": "Concurrence",
    "negativity": "Negativity",
}
MATRICES = ("rho", "choi", "transfer", "chi", "kraus")  # the keys that an estimate may have
UNDETERMINED = "not determined"
_SHOWN_EIGENVALUES = 4


def matrix_of(entry: dict[str, Any], key: str | None = None) -> Array:
    """By default the density matrix, or the Choi matrix of a channel."""
    parts = entry[key or ("rho" if "rho" in entry else "choi")]
    if not isinstance(parts, dict):
        return np.array(parts)
    return np.array(parts["real"]) + 1j * np.array(parts["imag"])


def main_method(report: dict[str, Any]) -> str:
    return "ML" if "ML" in report["estimates"] else next(iter(report["estimates"]))


def quantity_cell(estimate: dict[str, Any], key: str) -> TableCell:
    if key in estimate.get("undetermined", ()):
        return cell(estimate[key])[0], UNDETERMINED
    return cell(estimate.get(key), estimate.get("intervals", {}).get(key))


def leading_label(key: str) -> str:
    if key == "renyi_entropy":
        return "Second Renyi entropy (bits)"
    return f"{QUANTITIES[key]}, unbiased"


def leading_rows(report: dict[str, Any]) -> list[tuple[str, TableCell, str]]:
    """What to quote, with a remark on each."""
    level = f"{100 * report['confidence']:g}% interval"
    return [
        (
            leading_label(key),
            value_cell(x),
            level + (f"; standard error {x['stderr']:.2g}" if "stderr" in x else ""),
        )
        for key, x in leading_entries(report).items()
    ]


def key_numbers(report: dict[str, Any]) -> list[tuple[str, TableCell]]:
    """The few numbers to open with, each rounded to its error."""
    leading = leading_entries(report)
    found = [(leading_label(key), rounded(x["value"], x["interval"])) for key, x in leading.items()]
    estimate = report["estimates"][main_method(report)] if report["estimates"] else {}
    entanglement = "concurrence" if "concurrence" in estimate else "negativity"
    of_channels = ("process_fidelity", "average_fidelity", "unitarity")
    for key in (x for x in ("fidelity", "purity", entanglement, *of_channels) if x not in leading):
        if key in estimate.get("undetermined", ()):
            found.append((QUANTITIES[key], ("", UNDETERMINED)))
        elif key in estimate:
            # Where the estimate is biased, the number to quote is the better one.
            better = estimate.get("debiased", {}).get(key)
            label = QUANTITIES[key] + ("" if better is None else ", debiased")
            value = estimate[key] if better is None else better
            found.append((label, rounded(value, estimate.get("intervals", {}).get(key))))
    if "ls_fidelity" in report and not estimate and not leading:
        label = "Fidelity" if subject_of(report) == "state" else "Process fidelity"
        found.append((label, rounded(*map(report["ls_fidelity"].get, ("value", "interval")))))
    observables = report.get("observables", [])[:3]
    return found + [(x["name"], rounded(x["value"], x["interval"])) for x in observables]


def summary_rows(report: dict[str, Any]) -> list[tuple[str, list[TableCell]]]:
    """(label, a cell for each method)."""
    cells = [_cells(entry) for entry in report["estimates"].values()]
    rows = [(label, [column[label] for column in cells]) for label in (cells[0] if cells else ())]
    # An unbiased value leaves no use for a debiased one.
    spare = {f"{QUANTITIES.get(key)}, debiased" for key in leading_entries(report)}
    return [(label, row) for label, row in rows if label not in spare and any(x for x, _ in row)]


def observable_rows(report: dict[str, Any]) -> list[tuple[str, TableCell, str]]:
    kinds = {True: "unbiased estimate", False: "not measured: one value, and the range that fits"}
    return [(x["name"], value_cell(x), kinds[x["unbiased"]]) for x in report.get("observables", [])]


def remarks(report: dict[str, Any]) -> list[str]:
    """The sentences that go below the table."""
    lines, percent, estimates = [], f"{100 * report['confidence']:g}%", report["estimates"]
    subject = subject_of(report)
    if subject == "channel":
        lines += _remarks_on_a_channel(report)
    if unbiased := report.get("unbiased_fidelity"):
        lines.append(
            "Quote the unbiased fidelity."
            + " Each method's own is that of its matrix, and may be biased." * bool(estimates)
            + " Noise can take it past 0 or 1." * (not 0 <= round(unbiased["value"], 9) <= 1)
        )
    if report.get("randomised"):
        lines.append("The settings were taken as drawn uniformly at random.")
    if shows_resampled_intervals(report):
        lines.append(
            f"Brackets {'in the table ' * bool(unbiased)}are {percent} intervals for the true "
            f"{subject}, from {report['bootstrap']} bootstrap resamples. An end at the edge of "
            "what is possible means that the counts give no bound on that side."
        )
    lines += [f"{text[0].upper()}{text[1:]}." for text in report.get("caveats", [])]
    lines += _remarks_on_subsystems(report)
    if any(label.endswith("debiased") for label, _ in summary_rows(report)):
        lines.append(
            "Where an estimate is biased at this size, the row below it has the better value."
        )
    if any(entry.get("undetermined") for entry in estimates.values()):
        entries = any({"rho", "choi"} & {*entry["undetermined"]} for entry in estimates.values())
        lines.append(
            f"What is marked {UNDETERMINED}{', and the matrix itself,' * entries} may differ "
            f"between {subject}s that fit equally well."
        )
    if note := report.get("calibration"):
        lines.append(f"{note[0].upper()}{note[1:]}.")
    if unphysical := [name for name, x in estimates.items() if not x["physical"]]:
        lines.append(f"Not a {subject}, having a negative eigenvalue: {', '.join(unphysical)}.")
    if not unbiased and (linear := report.get("ls_fidelity")):  # as stored by release 1.1
        value, bounds = value_cell(linear)
        lines.append(
            f"Unbiased LS {'process ' * (subject == 'channel')}fidelity: {value} +- "
            f"{linear['stderr']:.2g} (standard error), {percent} interval {bounds}."
        )
    if fit := report.get("goodness_of_fit"):
        verdict = (
            "consistent with a " if fit["consistent"] else "NOT consistent with any "
        ) + subject
        lenient = (
            "" if fit.get("calibrated", True) else " The test made no refits, so it is lenient."
        )
        if fit["consistent"] and fit["expected"] < 0.5:
            lenient = " These settings have none to spare, so most faults would pass too."
        lines.append(
            f"Goodness of fit: deviance {fit['deviance']:.1f}, expected {fit['expected']:.1f}, "
            f"p {p_text(fit['p_value'])}; {verdict}.{lenient}"
        )
    if note := report.get("target", {}).get("note"):
        lines.append(f"The target: {note}.")
    return lines + [f"{name} was skipped: {why}." for name, why in report["declined"].items()]


def _remarks_on_subsystems(report: dict[str, Any]) -> list[str]:
    dims, d = report.get("dims"), report["dimension"]
    if not report["estimates"] or dims is None:
        return []
    if not dims and any(d % factor == 0 for factor in range(2, d)):
        return ["The design does not show subsystems; --dims states them, for entanglement."]
    if len(dims) < 2 or set(dims) == {2}:
        return []
    left, right = (
        " x ".join(map(str, x)) for x in (dims[: len(dims) // 2], dims[len(dims) // 2 :])
    )
    return [f"The negativity is between the first {left} levels and the other {right}."]


def _remarks_on_a_channel(report: dict[str, Any]) -> list[str]:
    lines = [f"{MODELS[report['model']]} {INPUTS_ARE_EXACT}"]
    estimate = report["estimates"][main_method(report)] if report["estimates"] else {}
    if "process_fidelity" in estimate and "average_fidelity" not in estimate:
        lines.append(
            "The target is not unitary, so there is no average gate fidelity, and the process "
            "fidelity is that between the two Choi matrices."
        )
    nearest = estimate.get("nearest_unitary", {})
    if "error_degrees" in nearest and "undetermined" not in estimate:
        turns = list(nearest["error_degrees"].items())[:3]
        lines.append(
            f"The unitary nearest to {main_method(report)} is the target followed by rotations, "
            "the largest being "
            f"{', '.join(f'{angle:.2f} degrees about {axis}' for axis, angle in turns)}. The "
            "coherent error is this unitary's process infidelity to the target. The incoherent "
            "error is its process infidelity to the estimate. Shot noise adds to both."
            + " Uneven loss counts as incoherent."
            * (report["model"] == "lossy")
        )
    return lines


def reading_lines(reading: dict[str, Any]) -> list[str]:
    """How the file was read: a sentence for its columns, what was left, and what was assumed."""
    roles: dict[str, list[str]] = {}
    for name, role in reading["columns"].items():
        roles.setdefault(role, []).append(name)
    columns = "; ".join(f"{listed(names, 4)} as {role}" for role, names in roles.items())
    lines = [f"Read as {reading['format']}: {columns}."]
    for title, key in (("Not used", "unused"), ("Assumed", "conventions"), ("Note", "notes")):
        lines += [f"{title}: {'; '.join(reading[key])}."] if reading[key] else []
    return lines


def headline(report: dict[str, Any]) -> str:
    target = report.get("target", {}).get("name")
    return data_phrase(report) + (f"; target {target}" if target else "")


def _cells(entry: dict[str, Any]) -> dict[str, TableCell]:
    intervals, dimension, cells = entry.get("intervals", {}), len(entry["spectrum"]), {}
    for key, label in QUANTITIES.items():
        cells[label] = quantity_cell(entry, key)
        cells[f"{label.removesuffix(' (bits)')}, debiased"] = cell(
            entry.get("debiased", {}).get(key)
        )
    cells |= _channel_cells(entry)
    for index in sorted({*range(min(dimension, _SHOWN_EIGENVALUES)), dimension - 1}):
        bounds = (
            [side[index] for side in intervals["spectrum"]] if "spectrum" in intervals else None
        )
        value, text = cell(entry["spectrum"][index], bounds)
        is_open = "spectrum" in entry.get("undetermined", ())
        cells[f"{'Eigenvalue' if 'rho' in entry else 'Kraus weight'} {index + 1}"] = (
            value,
            UNDETERMINED if is_open else text,
        )
    likelihood, gap = entry.get("log_likelihood"), entry["gap"]
    return cells | {
        "Threshold": cell(entry.get("threshold")),
        "Log-likelihood": ("" if likelihood is None else fixed(likelihood, 2), ""),
        "Optimality gap": (gap_text(gap, entry["converged"]), ""),
        "Seconds": (f"{entry['seconds']:.3f}", ""),
    }


def _channel_cells(entry: dict[str, Any]) -> dict[str, TableCell]:
    nearest, (least, most) = entry.get("nearest_unitary", {}), entry.get("transmission", [None] * 2)
    values = {
        "Coherent error": nearest.get("fidelity_to_target"),
        "Incoherent error": nearest.get("fidelity_to_estimate"),
    }
    values = {label: None if x is None else 1 - x for label, x in values.items()}
    values |= {"Least transmission": least, "Greatest transmission": most}
    remark = UNDETERMINED if "undetermined" in entry else ""
    return {label: ("", "") if x is None else (fixed(x), remark) for label, x in values.items()}


def gap_text(gap: float | None, converged: bool) -> str:
    return ("no bound" if gap is None else f"{gap:.2g}") + ("" if converged else " (unconverged)")
