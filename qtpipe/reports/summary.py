"""A report's numbers as rows of text, shared by the terminal, the page and the app."""

from typing import Any

import numpy as np

from qtpipe.linalg import Array
from qtpipe.readers.column import listed

QUANTITIES = {
    "fidelity": "Fidelity",
    "purity": "Purity",
    "entropy": "Entropy (bits)",
    "concurrence": "Concurrence",
    "negativity": "Negativity",
}
_SHOWN_EIGENVALUES = 4
Cell = tuple[str, str]  # a value and its interval; either may be empty


def matrix_of(entry: dict[str, Any]) -> Array:
    return np.array(entry["rho"]["real"]) + 1j * np.array(entry["rho"]["imag"])


def fixed(value: float, digits: int = 4) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}"  # adding 0.0 turns -0.0 into 0.0


def summary_rows(report: dict[str, Any]) -> list[tuple[str, list[tuple[str, str]]]]:
    """(label, a cell for each method). A cell is a value and its interval; either may be empty."""
    cells = [_cells(entry, report["dimension"]) for entry in report["estimates"].values()]
    rows = [(label, [column[label] for column in cells]) for label in cells[0]]
    return [(label, row) for label, row in rows if any(value for value, _ in row)]


def remarks(report: dict[str, Any]) -> list[str]:
    """The sentences that go below the table."""
    lines, percent = [], f"{100 * report['confidence']:g}%"
    if report["bootstrap"]:
        lines.append(
            f"Brackets are {percent} intervals from {report['bootstrap']} bootstrap resamples. "
            "Near a pure state they may cover the truth less often than that."
        )
    if unphysical := [name for name, x in report["estimates"].items() if not x["physical"]]:
        lines.append(f"Not a state, having a negative eigenvalue: {', '.join(unphysical)}.")
    if linear := report.get("ls_fidelity"):
        low, high = map(fixed, linear["interval"])
        lines.append(
            f"Unbiased LS fidelity: {fixed(linear['value'])} +- {fixed(linear['stderr'])} "
            f"(standard error), {percent} interval [{low}, {high}]."
        )
    if fit := report.get("goodness_of_fit"):
        verdict = (
            "consistent with a state" if fit["consistent"] else "NOT consistent with any state"
        )
        p_value = f"= {fit['p_value']:.2g}" if fit["p_value"] > 1e-6 else "< 1e-6"
        lines.append(
            f"Goodness of fit: deviance {fit['deviance']:.1f}, expected {fit['expected']:.1f}, "
            f"p {p_value}; {verdict}."
        )
    if note := report.get("target", {}).get("note"):
        lines.append(f"The target: {note}.")
    return lines + [f"{name} was skipped: {why}." for name, why in report["declined"].items()]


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
    total = f"{report['total_counts']:,.2f}".removesuffix(".00")
    return f"{total} counts in {report['design']}" + (f"; target {target}" if target else "")


def cell(value: float | None, interval: Any = None) -> Cell:
    bounds = "" if interval is None else f"[{fixed(interval[0])}, {fixed(interval[1])}]"
    return "" if value is None else fixed(value), bounds


def value_cell(entry: dict[str, Any]) -> Cell:
    return cell(entry.get("value"), entry.get("interval"))


def quantity_cell(estimate: dict[str, Any], key: str) -> Cell:
    return cell(estimate.get(key), estimate.get("intervals", {}).get(key))


def _cells(entry: dict[str, Any], dimension: int) -> dict[str, Cell]:
    intervals = entry.get("intervals", {})
    cells = {label: quantity_cell(entry, key) for key, label in QUANTITIES.items()}
    for index in sorted({*range(min(dimension, _SHOWN_EIGENVALUES)), dimension - 1}):
        bounds = [side[index] for side in intervals["spectrum"]] if intervals else None
        cells[f"Eigenvalue {index + 1}"] = cell(entry["spectrum"][index], bounds)
    likelihood, gap = entry.get("log_likelihood"), entry["gap"]
    return cells | {
        "Threshold": cell(entry.get("threshold")),
        "Log-likelihood": ("" if likelihood is None else fixed(likelihood, 2), ""),
        "Optimality gap": (gap_text(gap, entry["converged"]), ""),
        "Seconds": (f"{entry['seconds']:.3f}", ""),
    }


def gap_text(gap: float | None, converged: bool) -> str:
    return ("no bound" if gap is None else f"{gap:.2g}") + ("" if converged else " (unconverged)")
