"""The public `plot`."""

from typing import Any

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from qtpipe.analysis.paragraph import subject_of
from qtpipe.core.channels.checks import as_channel
from qtpipe.core.states.checks import as_state
from qtpipe.errors import InputError, choose
from qtpipe.estimation import Fit
from qtpipe.show.reports.figures import as_entry, as_report, figure_makers
from qtpipe.show.reports.plots.series import series_figure
from qtpipe.show.reports.summary import main_method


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
    A process has "transfer", the default, "deviation" (from a target) and "chi", and no bars.

    >>> import qtpipe
    >>> counts = qtpipe.simulate(qtpipe.named_state("bell"), qtpipe.pauli_design(2), 100, seed=1)
    >>> figure = qtpipe.plot(qtpipe.estimate(counts), "bars")
    >>> [axes.get_title() for axes in figure.axes]
    ['ML, real part', 'ML, imaginary part']
    """
    if isinstance(result, Fit):
        if result.rho.ndim > 2:
            raise InputError("this fit holds a stack of estimates; fit one data set to plot it")
        result = as_report(result)
    if isinstance(result, dict) and "datasets" in result and (figure := series_figure(result)):
        return figure
    if not isinstance(result, dict) or not result.get("estimates"):
        raise InputError("expected a Fit, or a report with an estimate")
    if target is not None and subject_of(result) == "channel":
        channel = as_channel(target, result["qubits"], result["model"] != "trace preserving")
        result = result | {"target": as_entry(channel, "channel")}
    elif target is not None:
        state = as_state(target, "the target")
        if state.shape != (result["dimension"],) * 2:
            raise InputError(f"the target has shape {state.shape}, unlike the estimate")
        result = result | {"target": as_entry(state, "state")}
    name = choose(method, result["estimates"], "method") if method else main_method(result)
    makers = figure_makers(result, name)
    kinds = {key: x for key, x in makers.items() if not key.startswith("matrix_")}
    kinds["matrix"] = makers[f"matrix_{name}"]
    if kind == "deviation" and "transfer" in kinds and kind not in kinds:
        raise InputError("the plot 'deviation' needs a target")
    return kinds[choose(kind or next(iter(kinds)), kinds, "plot")]()
