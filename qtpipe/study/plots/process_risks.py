"""The risk of each estimator of a process, against the shots."""

import pandas as pd
from matplotlib.figure import Figure

from qtpipe.core.drawing.style import PAGE_WIDTH, line_style, new_figure, styled
from qtpipe.study.plots.page import CAUTION, plain
from qtpipe.study.plots.panels import add_legend, scale_for
from qtpipe.study.stages.variants import base_name, value_labels

_MOST_LINES = 24


@styled
def process_risks_figure(table: pd.DataFrame) -> Figure:
    """A row of panels for each gate, size and swept value, and a column for each kind of noise."""
    table = table[table["loss"] == "frobenius"]
    parts = table["state"].map(base_name).str.split("-", n=1)
    swept = table["state"].map(_values_in) + table["design"].map(_values_in)
    table = table.assign(gate=parts.str[0], noise=parts.str[1], swept=swept)
    every = [*table.groupby(["gate", "qubits", "swept"], sort=False)]
    lines, noises = every[:_MOST_LINES], table["noise"].unique()
    figure = new_figure(1.3 + 1.3 * max(len(lines), 2), PAGE_WIDTH)
    grid = figure.subplots(len(lines), len(noises), sharex=True, sharey="row", squeeze=False)
    for panels, ((gate, qubits, chosen), rows) in zip(grid, lines, strict=True):
        for axes, noise in zip(panels, noises, strict=True):
            for name, own in rows[rows["noise"] == noise].groupby("estimator", sort=False):
                points = own.sort_values("shots")
                values = (points[column] for column in ("shots", "mean", "stderr"))
                axes.errorbar(*values, **line_style(str(name)))
            axes.set(xscale="log", yscale=scale_for(rows))
            axes.margins(x=0.12)
            axes.grid(axis="y")
        panels[0].set_ylabel(f"{str(gate).capitalize()} gate,\nn = {qubits}{chosen}")
    for top, bottom, noise in zip(grid[0], grid[-1], noises, strict=True):
        top.set_title(noise.capitalize())
        bottom.set_xlabel("Shots, m")
    figure.supylabel("Squared Frobenius error of the Choi matrix over d", fontsize="medium")
    if every[_MOST_LINES:]:
        figure.supxlabel(f"{CAUTION}these are {len(lines)} of {len(every)} rows; see the table.")
    add_legend(figure, table)
    return figure


def _values_in(variant: str) -> str:
    return "".join(plain(f"\n{label}") for label in value_labels(variant))
