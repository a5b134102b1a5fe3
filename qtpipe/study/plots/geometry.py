"""Where each estimator lands for one data set, in the x-z plane of the Bloch ball."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Rectangle

from qtpipe.core.drawing.palette import look
from qtpipe.core.drawing.style import PAGE_WIDTH, line_style, new_figure, styled
from qtpipe.data.storage.hdf5 import Record
from qtpipe.study.plots.page import chosen_width

_METRICS = (
    ("LS", "posLS", "Euclidean"),
    ("GLS", "posGLS", "Inverse covariance"),
    ("uML", "ML", "Relative entropy"),
)


@styled
def geometry_figure(record: Record) -> Figure:
    points = dict(zip(record["methods"].astype(str), record["points"], strict=True))
    x, z = record["axes"]
    figure = new_figure(4.6)
    whole, close = figure.subplots(1, 2, width_ratios=[2, 3])
    for axes in (whole, close):
        axes.add_patch(Circle((0, 0), 1, facecolor="0.93", edgecolor="0.3", linewidth=0.8))
        axes.plot(*record["truth"], "k*", markersize=8, label="True state")
        for name, point in points.items():
            size = {"markersize": 7, "markeredgewidth": 1.3} if axes is close else {}
            axes.plot(*point, label=name, **line_style(name) | {"linestyle": "none"} | size)
        axes.set(aspect="equal", xlabel="x", ylabel="z")

    for angle in record["angles"]:
        whole.plot(*np.outer([np.sin(angle), np.cos(angle)], [-1, 1]), color="0.55", linewidth=0.6)
    whole.add_patch(Rectangle((x[0], z[0]), np.ptp(x), np.ptp(z), fill=False, linewidth=0.6))
    whole.set_title("(a) States (grey) and\nmeasured axes")

    handles = close.get_legend_handles_labels()[0]
    for (free, bound, metric), values, level in zip(
        _METRICS, record["objectives"], record["levels"], strict=True
    ):
        colour = look(bound).colour
        close.contour(x, z, values, [level], colors=colour, linewidths=0.8, linestyles="solid")
        handles.append(Line2D([], [], color=colour, label=f"{metric}: {free} to {bound}"))
    for start, end in (("LS", "PLS"), ("GLS", "TGLS")):
        close.plot(*np.transpose([points[start], points[end]]), "k:", zorder=1)
    handles.append(Line2D([], [], color="k", linestyle=":", label="Frobenius projection"))
    close.set(xlim=x[[0, -1]], ylim=z[[0, -1]], title="(b) The box in (a), enlarged")

    columns = 4 if (chosen_width() or PAGE_WIDTH) >= 6.5 else 2
    figure.legend(handles=handles, loc="outside upper center", ncols=columns)
    note = (
        f"One simulated qubit data set, {record['counts'][0].sum()} shots per axis, picked from "
        "many for well separated estimates.\nEach curve is the level set of a metric that just "
        "touches the states."
    )
    figure.supxlabel(note, fontsize=7, color="0.3")
    return figure
