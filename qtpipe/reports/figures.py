"""The figures of a report, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qtpipe.numerics.bits import qubits_for
from qtpipe.numerics.linalg import Array, spectrum
from qtpipe.numerics.paulis import notable_strings
from qtpipe.plots.bars import bars_figure, bloch_figure, paulis_figure
from qtpipe.plots.estimates import matrix_figure, residuals_figure, spectrum_figure
from qtpipe.reports.summary import matrix_of


def as_entry(rho: Array) -> dict[str, Any]:
    return {"rho": {"real": rho.real, "imag": rho.imag}, "spectrum": spectrum(rho)}


def as_report(method: str, rho: Array) -> dict[str, Any]:
    """As much of a report as it takes to draw one matrix."""
    return {"estimates": {method: as_entry(rho)}, "dimension": len(rho)}


def figure_makers(
    report: dict[str, Any], method: str, target_label: str = "Target"
) -> dict[str, Callable[[], Figure]]:
    """The picture to open with comes first. Heat maps are of every method, the rest of `method`."""
    entries = ({target_label: report["target"]} if "target" in report else {}) | report["estimates"]
    matrices = {name: matrix_of(entry) for name, entry in entries.items()}
    rho, target, levels = matrices[method], matrices.get(target_label), report.get("levels", "01")
    d, limit = len(rho), max(np.abs(matrix.view(float)).max() for matrix in matrices.values())
    makers = {"bloch": lambda: bloch_figure(rho, method, target, levels)} if d == 2 else {}
    makers["bars"] = lambda: bars_figure(rho, method, target, levels)
    if qubits_for(d):
        strings = report.get("paulis") or {"names": notable_strings(rho, target)[0]}
        makers["paulis"] = lambda: paulis_figure(
            rho, method, target, strings, report.get("confidence", 0)
        )
    makers["spectrum"] = lambda: spectrum_figure(
        report["estimates"], report.get("target"), target_label
    )
    if "residuals" in report.get("goodness_of_fit", {}):
        makers["residuals"] = lambda: residuals_figure(report["goodness_of_fit"])
    return makers | {
        f"matrix_{x}": partial(matrix_figure, m, x, limit, levels) for x, m in matrices.items()
    }
