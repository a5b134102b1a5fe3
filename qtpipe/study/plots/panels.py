"""What the figures of a study share: their grid of panels, titles and legend."""

import textwrap
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Literal

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qtpipe.core.drawing.style import PAGE_WIDTH, line_style, new_figure
from qtpipe.study.plots.page import CAUTION, chosen_width, plain
from qtpipe.study.plots.results import loss_label
from qtpipe.study.stages.cells import HAAR
from qtpipe.study.stages.variants import base_name, variant_label

PANEL = ["qubits", "design", "shots"]
_ON_THE_BOUND = (
    "Fisher is the Cramér–Rao bound for an unbiased estimator that knows the rank; a biased one "
    "can fall below it."
)
_MOST_PANELS = 60
_NARROWEST_PANEL = 2.3  # inches


def label_of(name: str) -> str:
    return plain(variant_label(name))


def state_labels(table: pd.DataFrame) -> pd.Series:
    ranks = table["rank"].fillna(0).astype(int).astype(str)
    return table["state"].map(label_of).where(table["state"] != HAAR, "rank " + ranks)


def panel_grid(
    table: pd.DataFrame, by: Sequence[str], columns: int, height: float = 2.8
) -> tuple[Figure, Iterator[tuple[int, Axes, pd.DataFrame]]]:
    every = [rows for _, rows in table.groupby(list(by), sort=False)]
    panels, width = every[:_MOST_PANELS], chosen_width()
    fitting = int(width / _NARROWEST_PANEL) if width else columns
    columns = max(min(len(panels), columns, fitting), 1)
    lines = max(-(-len(panels) // columns), 1)
    figure = new_figure(0.8 + height * lines, width or max(PAGE_WIDTH, 3.3 * columns))
    if not panels:
        figure.text(0.5, 0.5, "No estimator has a result here: see declined.csv.", ha="center")
    if len(every) > len(panels):
        figure.supxlabel(f"{CAUTION}these are {len(panels)} of {len(every)} panels; see the table.")
    return figure, ((i, figure.add_subplot(lines, columns, i + 1), x) for i, x in enumerate(panels))


def label_y(axes: Axes, rows: pd.DataFrame) -> None:
    """With the loss, if this panel is the first of its row."""
    place = axes.get_subplotspec()
    if place and place.is_first_col():
        axes.set_ylabel(loss_label(rows["loss"].iloc[0]))


def scale_for(rows: pd.DataFrame) -> Literal["log", "linear"]:
    """A log axis would hide a mean of zero or less, which a plug-in loss may have."""
    return "log" if rows["mean"].min() > 0 else "linear"


def letter(index: int) -> str:
    return f"({chr(ord('a') + index % 26)})"


def set_title(axes: Axes, text: str) -> None:
    """On as many lines as the panel's width asks for."""
    place, figure = axes.get_subplotspec(), axes.figure.figure
    assert place and figure
    inches = figure.get_figwidth() / place.get_gridspec().ncols - 0.6
    letters, (first, *parts) = inches * 135 / mpl.rcParams["font.size"], text.split(", ")
    lines = [first]
    for part in parts:
        fits = len(lines[-1]) + len(part) + 2 <= letters
        lines[-1:] = [f"{lines[-1]}, {part}"] if fits else [f"{lines[-1]},", part]
    axes.set_title("\n".join(textwrap.fill(line, max(int(letters) + 1, 12)) for line in lines))


def panel_title(rows: pd.DataFrame, index: int) -> str:
    return (
        f"{letter(index)} n = {rows['qubits'].iloc[0]}, {design_label(rows)}, {shots_label(rows)}"
    )


def design_label(rows: pd.DataFrame) -> str:
    settings, label = int(rows["settings"].max()), plain(rows["label"].iloc[0])
    if rows["settings"].nunique() > 1:
        return f"up to {settings} {label}"
    return label if settings == 1 and not label.startswith("settings") else f"{settings} {label}"


def shots_label(rows: pd.DataFrame) -> str:
    return f"{'N' if 'total_shots' in rows else 'm'} = {int(rows['shots'].iloc[0]):,}"


def draw_bound(axes: Axes, x: pd.Series, means: pd.Series) -> None:
    lone = {"marker": "_", "markersize": 25} if len(x) == 1 else {}
    axes.plot(x, means, **line_style("Fisher") | lone, linewidth=1.2)


def add_legend(figure: Figure, table: pd.DataFrame, remark: str = "", lines: bool = True) -> None:
    """Add the legend, and a footnote that explains the symbols and states what is missing."""
    if table.empty:
        return
    names = sorted(table["estimator"].unique(), key=lambda name: name == "Fisher")
    _add_key(figure, names, lines)
    fits = table[table["estimator"] != "Fisher"]
    runs = int(fits["runs"].max())
    summary = f"Mean of {runs} simulated runs ± standard error, which may hide behind the marker."
    shots = "N shots in all" if "total_shots" in table else "m shots per setting"
    notes = [f"n qubits, {shots}. {summary if runs > 1 else 'One simulated run.'}", remark]
    if "Fisher" in names:
        notes.append(_ON_THE_BOUND)
    if "unconverged" in table and table["unconverged"].any():
        notes.append(f"{CAUTION}some fits did not converge; see 'unconverged' in the table.")
    if declined := dict.fromkeys(map(base_name, fits.loc[fits["runs"] == 0, "estimator"])):
        notes.append(f"{CAUTION}{', '.join(declined)} declined some cells; see declined.csv.")
    figure.supxlabel("\n".join(filter(None, [*notes, figure.get_supxlabel()])), fontsize="small")


def _add_key(figure: Figure, names: list[str], lines: bool) -> None:
    """In as few rows as fit. The figure grows by any beyond the second."""
    dots = {} if lines else {"linestyle": "none"}
    handles = [
        Line2D([], [], label=label_of(x), **line_style(x) | ({} if x == "Fisher" else dots))
        for x in names
    ]
    size, length = mpl.rcParams["font.size"], 3.2 if lines else 1.4
    labels = sorted((len(variant_label(name)) for name in names), reverse=True)
    entry = size * (length + 2.3 + 0.58 * fmean(labels[: -(-len(labels) // 2)])) / 72
    rows = -(-len(names) // max(int(figure.get_figwidth() / entry), 1))
    layout = {"ncols": -(-len(names) // rows), "handlelength": length, "columnspacing": 1.5}
    figure.legend(handles=handles, loc="outside upper center", **layout)
    figure.set_figheight(figure.get_figheight() + max(rows - 2, 0) * size / 45)
