"""The public `plot`."""

import warnings
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from qtpipe.analysis.results import SeriesResult
from qtpipe.errors import InputError, TomographyWarning, choose
from qtpipe.estimation import Fit
from qtpipe.show.reports.figures import figures_of, series_figure
from qtpipe.subjects.stored import NO_REPORT, load_fit, load_report


def plot(
    result: Fit | dict[str, Any],
    kind: str | None = None,
    *,
    method: str | None = None,
    target: ArrayLike | str | None = None,
) -> Figure:
    """A Matplotlib figure of a `Fit`, a report or a series. `savefig` writes PDF, SVG or PNG.

    `kind` is "bars", "matrix", "paulis", "bloch" (one qubit), "spectrum" or "residuals" (a report).
    The default is the Bloch sphere for one qubit, and otherwise the bars. `method` picks one of a
    report's estimates, and `target` is drawn as an outline in place of the report's own.
    A process has "transfer", the default, "deviation" (from a target) and "chi", and no bars.
    A mode has "wigner", the default, "photons", "residuals" and "matrix".

    >>> import qtpipe
    >>> counts = qtpipe.simulate(qtpipe.named_state("bell"), qtpipe.pauli_design(2), 100, seed=1)
    >>> figure = qtpipe.plot(qtpipe.estimate(counts), "bars")
    >>> [axes.get_title() for axes in figure.axes]
    ['ML, real part', 'ML, imaginary part']
    """
    if isinstance(result, Fit) and result.rho.ndim > 2:
        raise InputError("this fit holds a stack of estimates; fit one data set to plot it")
    loaded = load_fit(result) if isinstance(result, Fit) else load_report(result)
    if isinstance(loaded, SeriesResult):
        given = {"kind": kind, "method": method, "target": target}
        for name in (name for name, value in given.items() if value is not None):
            advice = "plot one entry of its 'datasets'"
            warnings.warn(f"{name} has no effect on a series; {advice}", TomographyWarning, 2)
        if figure := series_figure(loaded):
            return figure
        raise InputError(NO_REPORT)
    figures = figures_of(loaded)
    if target is not None:
        if not figures.with_target:
            raise InputError("the figures of this report take no target")
        loaded = figures.with_target(loaded, target)
    name = choose(method, loaded.estimates, "method") if method else loaded.main_method
    if not (pictures := figures.pictures(loaded, name, "Target")):
        raise InputError(f"{NO_REPORT}; this one has only numbers, and nothing to draw")
    kinds = {key: x for key, x in pictures.items() if not x.heat_map_of}
    if heat_map := next((x for x in pictures.values() if x.heat_map_of == name), None):
        kinds["matrix"] = heat_map
    if kind in figures.needing_a_target and kind not in kinds:
        raise InputError(f"the plot {kind!r} needs a target")
    return kinds[choose(kind or next(iter(kinds)), kinds, "plot")].draw()
