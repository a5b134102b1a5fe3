"""The figures of a report, by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from qtpipe.errors import InputError, choose
from qtpipe.estimation import Fit
from qtpipe.numerics.linalg import spectrum
from qtpipe.numerics.paulis import notable_strings
from qtpipe.plots.bars import bars_figure, bloch_figure, paulis_figure
from qtpipe.plots.estimates import matrix_figure, residuals_figure, spectrum_figure
from qtpipe.plots.series import series_figure
from qtpipe.reports.summary import main_method, matrix_of
from qtpipe.states.checks import as_state


def plot(
    result: Fit | dict[str, Any],
    kind: str | None = None,
    *,
    method: str | None = None,
    target: ArrayLike | None = None,
) -> Figure:
    """A Matplotlib figure of a `Fit`, a report or a series. `savefig` writes PDF, SVG or PNG.

    `kind` is "bars", "matrix", "paulis", "bloch" (one qubit), "spectrum" or "residuals" (a report).
    The default is the Bloch sphere for one qubit, and otherwise the bars. `method` picks one of a
    report's estimates, and `target` is drawn as an outline in place of the report's own.

    >>> import qtpipe
    >>> counts = qtpipe.simulate(qtpipe.named_state("bell"), qtpipe.pauli_design(2), 100, seed=1)
    >>> len(plot(qtpipe.estimate(counts), "bars").axes)
    2
    """
    if isinstance(result, Fit):
        if result.rho.ndim > 2:
            raise InputError("this fit holds a stack of estimates; fit one data set to plot it")
        result = {"estimates": {result.method: _entry(result.rho)}, "dimension": len(result.rho)}
    if isinstance(result, dict) and "datasets" in result and (figure := series_figure(result)):
        return figure
    if not isinstance(result, dict) or not result.get("estimates"):
        raise InputError("expected a Fit, or a report with an estimate")
    if target is not None:
        state = as_state(target, "the target")
        if state.shape != (result["dimension"],) * 2:
            raise InputError(f"the target has shape {state.shape}, unlike the estimate")
        result = result | {"target": _entry(state)}
    name = choose(method, result["estimates"], "method") if method else main_method(result)
    makers = figure_makers(result, name)
    kinds = {key: x for key, x in makers.items() if not key.startswith("matrix_")}
    kinds["matrix"] = makers[f"matrix_{name}"]
    return kinds[choose(kind or next(iter(kinds)), kinds, "plot")]()


def _entry(rho: Any) -> dict[str, Any]:
    return {"rho": {"real": rho.real, "imag": rho.imag}, "spectrum": spectrum(rho)}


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
    if d & (d - 1) == 0:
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
