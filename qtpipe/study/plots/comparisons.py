"""Estimators against the number of samples, across states, and against each other run by run."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, SymmetricalLogLocator

from qtpipe.core.drawing.style import line_style, styled
from qtpipe.study.plots.page import chosen_width
from qtpipe.study.plots.panels import (
    PANEL,
    add_legend,
    design_label,
    draw_bound,
    label_of,
    label_y,
    letter,
    panel_grid,
    panel_title,
    scale_for,
    set_title,
    state_labels,
)
from qtpipe.study.plots.results import loss_label, samples_of

_MOST_SLOPES = 16


@styled
def scaling_figure(table: pd.DataFrame) -> Figure:
    table = table.assign(name=state_labels(table), samples=samples_of(table))
    figure, panels = panel_grid(table, ["name"], 1 if (chosen_width() or 9) < 6.5 else 2, 2.6)
    for index, axes, rows in panels:
        handles = []
        for name, curve in rows.dropna(subset="mean").groupby("estimator", sort=False):
            style = line_style(str(name))
            if name == "Fisher":
                draw_bound(axes, curve["samples"], curve["mean"])
                continue
            axes.errorbar(curve["samples"], curve["mean"], curve["stderr"], linewidth=0.7, **style)
            handles.append(Line2D([], [], label=_slope(curve), **style | {"linestyle": "none"}))
        if handles:
            axes.set(xscale="log", yscale=scale_for(rows))
            if rows["samples"].max() < 100 * rows["samples"].min():  # too few powers of ten
                ends = rows["samples"].agg(["min", "max"])
                axes.set_xticks(ends, [f"{x:,.0f}" for x in ends])
                axes.tick_params(axis="x", which="minor", labelbottom=False)
            axes.legend(
                handles=handles[:_MOST_SLOPES],
                title="Slope" if len(handles) <= _MOST_SLOPES else "First slopes",
                loc="center left",
                bbox_to_anchor=(1, 0.5),
                fontsize="small",
                title_fontsize="small",
                handlelength=0.8,
                labelspacing=0.25,
                borderaxespad=0,
            )
        axes.set_xlabel("Samples in all, N")
        set_title(axes, f"{letter(index)} {rows['name'].iloc[0]}")
        label_y(axes, rows)
        axes.grid()
    if not table.empty:
        where = f"n = {table['qubits'].iloc[0]}, {design_label(table)}"
        slopes = "A slope of −1 is 1/N, and −0.5 is 1/√N. With each is its 95% interval."
        add_legend(figure, table, f"{where}. {slopes}")
    return figure


def _slope(curve: pd.DataFrame) -> str:
    slope, high = (curve.iloc[0].get(key, np.nan) for key in ("slope", "slope_high"))
    half = "" if np.isnan(high) else f" ± {high - slope:.2f}"
    return "none" if np.isnan(slope) else f"{slope:.2f}{half}".replace("-", "−")


@styled
def states_figure(table: pd.DataFrame) -> Figure:
    figure, panels = panel_grid(table, PANEL, _columns(table))
    for index, axes, rows in panels:
        _draw_by_state(axes, rows, rows["mean"], rows["stderr"])
        axes.set_yscale(scale_for(rows))
        set_title(axes, panel_title(rows, index))
        label_y(axes, rows)
    add_legend(figure, table, lines=False)
    return figure


@styled
def paired_figure(table: pd.DataFrame) -> Figure:
    unconverged = table["unconverged"].sum()  # the baseline's too
    table = table[table["estimator"] != table["baseline"]].assign(unconverged=unconverged)
    figure, panels = panel_grid(table, PANEL, _columns(table))
    for index, axes, rows in panels:
        unit = rows["baseline_mean"].abs().where(rows["baseline_mean"] != 0) / 100
        axes.set_yscale("symlog", linthresh=10)
        _draw_by_state(axes, rows, rows["difference"] / unit, rows["stderr"] / unit)
        axes.axhline(0, color="black", linewidth=0.6)
        axes.yaxis.set_major_locator(SymmetricalLogLocator(base=10, linthresh=10, subs=[1, 3]))
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda x, _: f"{x:+,.0f}%".replace("-", "−") if x else "0")
        )
        axes.set_ylabel(f"Excess over {' or '.join(map(label_of, rows['baseline'].unique()))}")
        set_title(axes, panel_title(rows, index))
    if not table.empty:
        loss = loss_label(table["loss"].iloc[0])
        remark = (
            f"{loss}, less the baseline's on the same counts, as a share of the baseline's mean."
        )
        add_legend(figure, table, f"{remark}\nThe axis is linear within ±10%.", lines=False)
    return figure


def _columns(table: pd.DataFrame) -> int:
    return 1 if state_labels(table).nunique() > 5 else 2


def _draw_by_state(axes: Axes, rows: pd.DataFrame, values: pd.Series, errors: pd.Series) -> None:
    positions, states = pd.factorize(state_labels(rows))
    names = [name for name in rows["estimator"].unique() if name != "Fisher"]
    bounded = (rows["estimator"] == "Fisher").to_numpy()
    for middle, mean in zip(positions[bounded], values[bounded], strict=True):
        draw_bound(axes, pd.Series([middle - 0.45, middle + 0.45]), pd.Series([mean, mean]))
    for order, name in enumerate(names):
        own = (rows["estimator"] == name).to_numpy()
        x = positions[own] + 0.8 * ((order + 0.5) / len(names) - 0.5)
        style = line_style(name) | {"linestyle": "none"}
        axes.errorbar(x, values[own], errors[own], linewidth=0.7, **style)
    for position in range(1, len(states), 2):
        axes.axvspan(position - 0.5, position + 0.5, color="0.96", linewidth=0, zorder=0)
    slant = {"rotation": 30, "ha": "right"} if sum(map(len, states)) > 30 else {}
    axes.set_xticks(range(len(states)), states, **slant)  # type: ignore[arg-type]
    axes.set_xlim(-0.5, len(states) - 0.5)
    axes.grid(axis="y")
