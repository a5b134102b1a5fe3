"""Risk against a swept key, and against the time of a fit."""

from numbers import Real

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from qtpipe.core.drawing.style import line_style, styled
from qtpipe.study.plots.page import plain
from qtpipe.study.plots.panels import (
    add_legend,
    design_label,
    draw_bound,
    label_y,
    letter,
    panel_grid,
    scale_for,
    set_title,
    shots_label,
    state_labels,
)
from qtpipe.study.stages.variants import as_text, base_name, swept_values, without_key

_WIDE_RANGE = 30  # from which an axis is logarithmic
_MOST_TICKS = 7


@styled
def against_figure(table: pd.DataFrame, role: str, key: str) -> Figure:
    """`key` is swept in the column `role`. An estimator that lacks it is a level line.

    Against the number of settings, the designs that share a `label` share a panel.
    """
    is_settings = (role, key) == ("design", "settings")
    values = [swept_values(name) for name in table[role]]
    given = table["settings"].tolist() if is_settings else [x.get(key) for x in values]
    has_key = np.array([is_settings or key in x for x in values], bool)
    table = table.assign(**{role: [without_key(name, key) for name in table[role]]})
    places, names = _places([x for x, has in zip(given, has_key, strict=True) if has])
    table = table.assign(name=state_labels(table), x=np.nan)
    table.loc[has_key, "x"] = places
    figure, panels = panel_grid(
        table, ["name", "label" if is_settings else "design", "shots"], 2, 2.6
    )
    for index, axes, rows in panels:
        for name, curve in rows.groupby("estimator", sort=False):
            _draw_curve(axes, str(name), curve.dropna(subset="mean").sort_values("x"))
        _scale_x(axes, np.unique(rows["x"].dropna()), names)
        _scale_y(axes, rows)
        axes.set_xlabel("Number of settings" if is_settings else key)
        design = plain(rows["label"].iloc[0]) if is_settings else design_label(rows)
        set_title(axes, f"{letter(index)} {rows['name'].iloc[0]}, {design}, {shots_label(rows)}")
    if not table.empty:
        level = "" if has_key.all() else f" Level lines do not depend on {key}."
        add_legend(figure, table, f"Here n = {table['qubits'].iloc[0]}.{level}")
    return figure


@styled
def time_figure(table: pd.DataFrame) -> Figure:
    """A point for each estimator. Those of one estimator's variants are joined."""
    table = table.assign(name=state_labels(table))
    figure, panels = panel_grid(table, ["name", "shots"], 3, 2.4)
    for index, axes, rows in panels:
        timed = rows[rows.get("seconds", 0 * rows["runs"]) > 0].dropna(subset="mean")
        for row in timed.to_dict("records"):
            style = line_style(row["estimator"]) | {"linestyle": "none"}
            axes.errorbar(row["seconds"], row["mean"], row["stderr"], linewidth=0.7, **style)
        for _, family in timed.groupby(timed["estimator"].map(base_name)):
            axes.plot(
                *family.sort_values("seconds")[["seconds", "mean"]].T.values, c="0.8", zorder=0
            )
        _draw_curve(axes, "Fisher", rows[rows["estimator"] == "Fisher"].assign(x=np.nan))
        axes.set(xscale="log", xlabel="CPU seconds per fit")
        axes.xaxis.set_minor_formatter(NullFormatter())
        if len(timed):
            decades = np.log10(timed["seconds"])
            axes.set_xlim(10 ** np.floor(decades.min() - 0.05), 10 ** np.ceil(decades.max() + 0.05))
        _scale_y(axes, rows)
        set_title(axes, f"{letter(index)} {rows['name'].iloc[0]}, {shots_label(rows)}")
    if not table.empty:
        where = f"n = {table['qubits'].iloc[0]}, {design_label(table)}"
        times = (
            "Times count child processes and no imports, and vary with the machine and its load."
        )
        if table["estimator"].map(base_name).nunique() < table["estimator"].nunique():
            times += " Grey lines join the variants of one estimator."
        add_legend(figure, table, f"{where}. {times}", lines=False)
    return figure


def _places(values: list[object]) -> tuple[list[float], list[str]]:
    """Where the values go on the axis, and unless they are numbers, the names of those places."""
    if all(isinstance(x, Real) and not isinstance(x, bool) for x in values):
        return [float(as_text(x)) for x in values], []
    names = list(dict.fromkeys(map(as_text, values)))
    return [names.index(as_text(x)) for x in values], names


def _draw_curve(axes: Axes, name: str, curve: pd.DataFrame) -> None:
    style = line_style(name)
    if curve["x"].isna().all():
        for mean, stderr in zip(curve["mean"], curve["stderr"], strict=True):
            level = style | {"markevery": [1, 2], "transform": axes.get_yaxis_transform()}
            axes.plot([0, 0.33, 0.67, 1], [mean] * 4, scalex=False, **level)
            axes.update_datalim([(1, mean)], updatex=False)
            if stderr > 0:
                axes.axhspan(mean - stderr, mean + stderr, color=style["color"], alpha=0.1, lw=0)
    elif name == "Fisher":
        draw_bound(axes, curve["x"], curve["mean"])
    else:
        axes.errorbar(curve["x"], curve["mean"], curve["stderr"], linewidth=0.7, **style)


def _scale_x(axes: Axes, places: np.ndarray, names: list[str]) -> None:
    if names:
        slant = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 30 else {}
        axes.set_xticks(range(len(names)), [*map(plain, names)], **slant)  # type: ignore[arg-type]
        return
    positive = places[places > 0]
    if len(positive) and places[0] >= 0 and positive[-1] >= _WIDE_RANGE * positive[0]:
        if places[0]:
            axes.set_xscale("log")
        else:
            axes.set_xscale("symlog", linthresh=positive[0], linscale=0.7)
        if len(places) <= _MOST_TICKS:
            axes.set_xticks(places, [f"{x:g}" for x in places])
            axes.xaxis.set_minor_formatter(NullFormatter())
    elif (places % 1 == 0).all():
        axes.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True, min_n_ticks=1))


def _scale_y(axes: Axes, rows: pd.DataFrame) -> None:
    is_wide = rows["mean"].max() > 4 * rows["mean"].min()
    axes.set_yscale(scale_for(rows) if is_wide else "linear")
    axes.autoscale_view()
    axes.grid(axis="y")
    label_y(axes, rows)
