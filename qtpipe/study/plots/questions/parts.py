"""What the questions' figures share."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from qtpipe.core.drawing.style import line_style
from qtpipe.study.stages.questions.names import BOUND, CHAIN
from qtpipe.study.stages.questions.wording import span

AIM: Any = {"color": "0.55", "linewidth": 0.7, "linestyle": (0, (1, 2)), "zorder": 1}


def draw_curves(axes: Axes, rows: pd.DataFrame, x: str, y: str, error: str | None) -> None:
    for name, own in rows.groupby("estimator", sort=False):
        points = own.sort_values(x)
        errors = points[error].fillna(0) if error else None
        style = line_style(str(name))
        if name == BOUND and points[y].count() == 1:  # which makes no line
            style |= {"marker": "_", "markersize": 12}
        axes.errorbar(points[x], points[y], errors, **style)
    axes.grid(axis="y")


def plain_ticks(axes: Axes, side: str, ticks: Sequence[float]) -> None:
    """On a logarithmic axis, plain numbers at those of the `ticks` that are in view."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    shown = [tick for tick in ticks if low <= tick <= high]
    axis.set_ticks(shown, [f"{tick:g}" for tick in shown])
    axis.set_minor_locator(NullLocator())


def explain(figure: Figure, risks: pd.DataFrame, remark: str) -> None:
    """Add the legend and the footnote."""
    names = list(risks["estimator"].unique())
    labels = ["Cramér-Rao bound" if name == BOUND else name for name in names]
    handles = [Line2D([], [], **line_style(name)) for name in names]
    columns = len(names) if len(names) <= 5 else -(-len(names) // 2)
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, handlelength=3.2)
    runs = span(risks.loc[risks["estimator"].isin(["ML", CHAIN]), "runs"])
    note = f"Squared Frobenius error: mean of {runs} simulated runs ± standard error. {remark}"
    if (risks["runs"] == 0).any() or risks["unconverged"].any():
        note += " findings.md lists any gaps and unconverged fits."
    figure.supxlabel(note)
