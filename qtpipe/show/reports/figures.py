"""The figures of a report, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qtpipe.analysis.channel_entries import ChannelEntries
from qtpipe.analysis.paragraph import subject_of
from qtpipe.analysis.state_entries import StateEntries
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import notable_strings
from qtpipe.show.reports.plots.bars import bars_figure, bloch_figure, paulis_figure
from qtpipe.show.reports.plots.channels import chi_figure, deviation_figure, transfer_figure
from qtpipe.show.reports.plots.estimates import matrix_figure, residuals_figure, spectrum_figure
from qtpipe.show.reports.summary import matrix_of

Makers = dict[str, Callable[[], Figure]]


def as_entry(rho: Array, subject: str) -> dict[str, Any]:
    return (ChannelEntries if subject == "channel" else StateEntries).matrices(rho)


def as_report(fit: Any) -> dict[str, Any]:
    """As much of a report as it takes to draw a Fit of one data set."""
    if fit.choi is None:
        return {"estimates": {fit.method: as_entry(fit.rho, "state")}, "dimension": len(fit.rho)}
    estimates = {fit.method: as_entry(fit.rho, "channel")}
    return {"estimates": estimates, "qubits": len(fit.rho).bit_length() // 2, "model": None}


def figure_makers(report: dict[str, Any], method: str, target_label: str = "Target") -> Makers:
    """The picture to open with comes first. Heat maps are of every method, the rest of `method`."""
    makers = _of_a_channel if subject_of(report) == "channel" else _of_a_state
    entries = ({target_label: report["target"]} if "target" in report else {}) | report["estimates"]
    found = makers(report, entries, method, target_label)
    found["spectrum"] = lambda: spectrum_figure(
        report["estimates"], report.get("target"), target_label
    )
    if "residuals" in report.get("goodness_of_fit", {}):
        found["residuals"] = lambda: residuals_figure(report["goodness_of_fit"])
    matrices, levels = {x: matrix_of(y) for x, y in entries.items()}, report.get("levels", "01")
    limit = max(np.abs(matrix.view(float)).max() for matrix in matrices.values())
    prefix = "Choi matrix of " * (subject_of(report) == "channel")
    return found | {
        f"matrix_{x}": partial(matrix_figure, matrix, prefix + x, limit, levels)
        for x, matrix in matrices.items()
    }


def _of_a_channel(
    report: dict[str, Any], entries: dict[str, Any], method: str, target_label: str
) -> Makers:
    entry = entries[method]
    transfers = {
        x: matrix_of(entries[x], "transfer") for x in (method, target_label) if x in entries
    }
    makers: Makers = {"transfer": partial(transfer_figure, transfers)}
    if target_label in transfers:
        interval = entry.get("intervals", {}).get("transfer")
        bounds = None if interval is None else np.array(interval)
        makers["deviation"] = partial(
            deviation_figure, method, transfers[method], transfers[target_label], bounds
        )
    return makers | {"chi": lambda: chi_figure(method, matrix_of(entry, "chi"))}


def _of_a_state(
    report: dict[str, Any], entries: dict[str, Any], method: str, target_label: str
) -> Makers:
    matrices = {x: matrix_of(entries[x]) for x in (method, target_label) if x in entries}
    rho, target, levels = matrices[method], matrices.get(target_label), report.get("levels", "01")
    d = len(rho)
    makers: Makers = {"bloch": lambda: bloch_figure(rho, method, target, levels)} if d == 2 else {}
    makers["bars"] = lambda: bars_figure(rho, method, target, levels)
    if qubits_for(d):
        strings = report.get("paulis") or {"names": notable_strings(rho, target)[0]}
        makers["paulis"] = lambda: paulis_figure(
            rho, method, target, strings, report.get("confidence", 0)
        )
    return makers
