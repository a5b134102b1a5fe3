"""Whether a mode's intervals cover the truth, and how wide the fidelity's is."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from qtpipe.core.drawing.style import new_figure, styled

_POINTS, _MEANS = "#0072B2", "#D55E00"


@styled
def mode_coverage_figure(table: pd.DataFrame) -> Figure:
    figure = new_figure(7.4)
    by_quantity, by_experiment, widths = figure.subplots(3)
    _draw(by_quantity, table, "quantity", "coverage")
    _draw(by_experiment, table, "experiment", "coverage")
    for axes, what in ((by_quantity, "quantity"), (by_experiment, "experiment")):
        axes.axhline(0.95, color="black", linewidth=0.6)
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.set(title=f"Coverage of nominal 95% intervals, by {what}", ylabel="Coverage")
    _draw(widths, table[table["quantity"] == "fidelity"], "experiment", "width")
    widths.set(title="Width of the fidelity's interval", ylabel="Width", yscale="log")
    widths.yaxis.set_major_formatter("{x:g}")
    figure.supxlabel(
        f"A point for each cell of {table['data_sets'].max()} simulated data sets, and a bar for "
        "their mean.",
        fontsize=7,
        color="0.3",
    )
    return figure


def _draw(axes: Axes, table: pd.DataFrame, group: str, column: str) -> None:
    rng, names = np.random.default_rng(0), []
    for place, (name, values) in enumerate(table.groupby(group, sort=False)[column]):
        spread = place + rng.uniform(-0.3, 0.3, len(values))
        axes.plot(spread, values, ".", color=_POINTS, alpha=0.35, markeredgewidth=0)
        axes.hlines(values.mean(), place - 0.38, place + 0.38, color=_MEANS, zorder=3)
        names.append(str(name).replace("_", "\n").replace("antis", "anti-\ns"))
    axes.set_xticks(range(len(names)), names, fontsize="small")
    axes.grid(axis="y")
