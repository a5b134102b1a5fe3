"""A report's numbers as rows of text, shared by the terminal, the page and the app."""

from typing import Any

import numpy as np

from qtpipe.analysis.cuts import cut_text
from qtpipe.analysis.leading import is_left_open, leading_entries
from qtpipe.analysis.paragraph import data_phrase, subject_of
from qtpipe.analysis.plausibility import prefers_ml
from qtpipe.analysis.post_selection import selection_phrase
from qtpipe.analysis.rounding import TableCell, cell, fixed, rounded, upper_bound, value_cell
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import listed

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
UNDETERMINED, IMPOSSIBLE = "not determined", "IMPOSSIBLE: see the warning"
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


def leading_label(key: str, is_selected: bool = False) -> str:
    if key.startswith("unconditional_"):
        return f"{QUANTITIES[key.removeprefix('unconditional_')]}, unconditional"
    condition = ", post-selected" if is_selected else ""
    if key == "renyi_entropy":
        return f"Second Renyi entropy (bits){condition}"
    return f"{QUANTITIES[key]}, unbiased{condition}"


def quantity_label(key: str, report: dict[str, Any]) -> str:
    """With the cut, where there could be another."""
    if key == "negativity" and "," in (cut := cut_text(report)):
        return f"{QUANTITIES[key]} {cut}"
    return QUANTITIES[key]


def leading_rows(report: dict[str, Any]) -> list[tuple[str, TableCell, str]]:
    """What to quote, with a remark on each."""
    level = f"{100 * report['confidence']:g}% interval"
    return [
        (
            leading_label(key, "post_selection" in report),
            value_cell(x),
            level
            + (f"; standard error {x['stderr']:.2g}" if "stderr" in x else "")
            + (f"; {IMPOSSIBLE}" if "impossible_by" in x else ""),
        )
        for key, x in leading_entries(report).items()
    ]


def key_numbers(report: dict[str, Any]) -> list[tuple[str, TableCell]]:
    """The few numbers to open with, each rounded to its error."""
    leading, is_selected = leading_entries(report), "post_selection" in report
    estimate = report["estimates"][main_method(report)] if report["estimates"] else {}
    if prefers_ml(report):
        leading = {key: x for key, x in leading.items() if "fidelity" not in key}
    found = [
        (leading_label(key, is_selected), rounded(x["value"], x["interval"]))
        for key, x in leading.items()
    ]
    entanglement = "concurrence" if "concurrence" in estimate else "negativity"
    of_channels = ("process_fidelity", "average_fidelity", "unitarity")
    for key in (x for x in ("fidelity", "purity", entanglement, *of_channels) if x not in leading):
        if key in estimate.get("undetermined", ()):
            found.append((quantity_label(key, report), ("", UNDETERMINED)))
        elif key in estimate:
            # Where the estimate is biased, the number to quote is the better one.
            better = estimate.get("debiased", {}).get(key)
            label = quantity_label(key, report) + ("" if better is None else ", debiased")
            value = estimate[key] if better is None else better
            found.append((label, rounded(value, estimate.get("intervals", {}).get(key))))
    if "ls_fidelity" in report and not estimate and not leading:
        label = "Fidelity" if subject_of(report) == "state" else "Process fidelity"
        found.append((label, rounded(*map(report["ls_fidelity"].get, ("value", "interval")))))
    observables = report.get("observables", [])[:3]
    return found + [(x["name"], rounded(x["value"], x["interval"])) for x in observables]


def summary_rows(report: dict[str, Any]) -> list[tuple[str, list[TableCell]]]:
    """(label, a cell for each method)."""
    cells = [_cells(entry, report) for entry in report["estimates"].values()]
    rows = [(label, [column[label] for column in cells]) for label in (cells[0] if cells else ())]
    # An unbiased value leaves no use for a debiased one.
    spare = {f"{QUANTITIES.get(key)}, debiased" for key in leading_entries(report)}
    return [(label, row) for label, row in rows if label not in spare and any(map(any, row))]


def observable_rows(report: dict[str, Any]) -> list[tuple[str, TableCell, str]]:
    kinds = {True: "unbiased estimate", False: "not measured: one value, and the range that fits"}
    return [
        (x["name"], value_cell(x), IMPOSSIBLE if "impossible_by" in x else kinds[x["unbiased"]])
        for x in report.get("observables", [])
    ]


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
    parts = data_phrase(report), target and f"target {target}", selection_phrase(report)
    return "; ".join(filter(None, parts))


def _cells(entry: dict[str, Any], report: dict[str, Any]) -> dict[str, TableCell]:
    intervals, dimension, cells = entry.get("intervals", {}), len(entry["spectrum"]), {}
    for key, label in QUANTITIES.items():
        cells[quantity_label(key, report)] = quantity_cell(entry, key)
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
    remark = UNDETERMINED if is_left_open(entry) else ""
    cells = {label: ("", "") if x is None else (fixed(x), remark) for label, x in values.items()}
    if "fidelity_to_target" in nearest and "nearest_unitary" in entry.get("undetermined", ()):
        cells["Coherent error"] = "", UNDETERMINED
    return cells


def gap_text(gap: float | None, converged: bool) -> str:
    return ("no bound" if gap is None else upper_bound(gap, 2)) + (
        "" if converged else " (unconverged)"
    )
