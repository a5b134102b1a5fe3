"""The risk of each estimator of a process, against the shots."""

import pandas as pd
from matplotlib.figure import Figure

from qtpipe.core.drawing.style import PAGE_WIDTH, line_style, new_figure, styled
from qtpipe.study.plots.panels import add_legend


@styled
def process_risks_figure(table: pd.DataFrame) -> Figure:
    """A row of panels for each gate and size, and a column for each kind of noise."""
    table = table[table["loss"] == "frobenius"]
    parts = table["state"].str.split("-", n=1)
    table = table.assign(gate=parts.str[0], noise=parts.str[1])
    lines, noises = [*table.groupby(["gate", "qubits"], sort=False)], table["noise"].unique()
    figure = new_figure(1.3 + 1.3 * len(lines), PAGE_WIDTH)
    grid = figure.subplots(len(lines), len(noises), sharex=True, sharey="row", squeeze=False)
    for panels, ((gate, qubits), rows) in zip(grid, lines, strict=True):
        for axes, noise in zip(panels, noises, strict=True):
            for name, own in rows[rows["noise"] == noise].groupby("estimator", sort=False):
                points = own.sort_values("shots")
                values = (points[column] for column in ("shots", "mean", "stderr"))
                axes.errorbar(*values, **line_style(str(name)))
            axes.set(xscale="log", yscale="log")
            axes.margins(x=0.12)
            axes.grid(axis="y")
        panels[0].set_ylabel(f"{str(gate).capitalize()} gate, n = {qubits}")
    for top, bottom, noise in zip(grid[0], grid[-1], noises, strict=True):
        top.set_title(noise.capitalize())
        bottom.set_xlabel("Shots, m")
    figure.supylabel("Squared Frobenius error of the Choi matrix over d", fontsize=8.5)
    add_legend(figure, table)
    return figure
