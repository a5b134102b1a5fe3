"""Risk against rank."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, ScalarFormatter

from qtpipe.core.drawing.palette import BEST_OF_PAPER
from qtpipe.core.drawing.style import PAGE_WIDTH, line_style, new_figure, styled
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.study.plots.page import chosen_width
from qtpipe.study.plots.panels import (
    PANEL,
    add_legend,
    draw_bound,
    label_y,
    panel_grid,
    panel_title,
    set_title,
)
from qtpipe.study.plots.results import loss_label

_RATIO_TICKS = [0.01, 0.03, 0.1, 0.25, 0.35, 0.5, 0.7, 1, 1.2, 1.5, 2, 3, 4, 10]


@styled
def risk_figure(table: pd.DataFrame) -> Figure:
    """A panel for each qubits, design and shots in `table`, which holds one loss."""
    columns = 3 if table["shots"].nunique() % 3 == 0 else 2
    figure, panels = panel_grid(table, PANEL, columns)
    for index, axes, rows in panels:
        _draw_panel(axes, rows, index)
        label_y(axes, rows)
    add_legend(figure, table)
    return figure


@styled
def rank_selection_figure(table: pd.DataFrame) -> Figure:
    """ML and rankML above, and their ratio to the Fisher prediction below."""
    estimators = table["estimator"].value_counts()
    is_bounded = estimators.get("Fisher") == estimators["ML"]
    figure, bottoms = _with_ratios(table, "Fisher" if is_bounded else "ML")
    for bottom, means in bottoms:
        losing = means.index[means["rankML"] > 1.02 * means["ML"]]
        for rank in losing:
            bottom.axvspan(rank - 0.5, rank + 0.5, color="0.9", linewidth=0, zorder=0)
        verdict = "shaded: rankML is" if len(losing) else "rankML is nowhere"
        set_title(bottom, f"{verdict} over 2% worse than ML")
    add_legend(figure, table)
    return figure


@styled
def beyond_ml_figure(table: pd.DataFrame) -> Figure:
    """The newer estimators beside ML and the best of the paper's, and their ratio to ML below."""
    in_paper = table["estimator"].isin([x for x, entry in ESTIMATORS.items() if entry.in_paper])
    papers = table[in_paper].dropna(subset="mean")
    best = papers.loc[papers.groupby([*PANEL, "rank"], sort=False)["mean"].idxmin()]
    others = table[~in_paper | (table["estimator"] == "ML")]
    shown = pd.concat([others, best.assign(estimator=BEST_OF_PAPER)], ignore_index=True)
    figure, bottoms = _with_ratios(shown, "ML")
    for bottom, _ in bottoms:
        bottom.set_yscale("linear")
        bottom.set_ylim(bottom=0)
    names = ", ".join(papers["estimator"].unique())
    add_legend(figure, shown, f"The best of the paper's is chosen at each rank, from {names}.")
    return figure


def _with_ratios(table: pd.DataFrame, base: str) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """Risks above their ratios to `base`. Also returns each lower panel, with its means."""
    panels = [rows for _, rows in table.groupby(PANEL, sort=False)]
    figure = new_figure(5.6, chosen_width() or max(PAGE_WIDTH, 3.3 * len(panels)))
    grid, bottoms = figure.subplots(2, len(panels), squeeze=False), []
    for index, rows in enumerate(panels):
        top, bottom = grid[:, index]
        _draw_panel(top, rows, index)
        means = rows.pivot(index="rank", columns="estimator", values="mean")
        unit = rows["rank"].map(means[base])
        _draw_curves(bottom, rows.assign(mean=rows["mean"] / unit, stderr=rows["stderr"] / unit))
        bottom.set_yscale("log")
        bottom.set_yticks(_RATIO_TICKS)
        bottom.yaxis.set_major_formatter(ScalarFormatter())
        bottom.yaxis.set_minor_formatter(NullFormatter())
        bottom.autoscale(axis="y")
        bottoms.append((bottom, means))
    grid[0, 0].set_ylabel(loss_label("frobenius"))
    grid[1, 0].set_ylabel(f"Ratio to {base}")
    return figure, bottoms


def _draw_panel(axes: Axes, rows: pd.DataFrame, index: int) -> None:
    _draw_curves(axes, rows)
    # Mathtext is slow, and is needed only where the axis gets a power of ten.
    axes.ticklabel_format(useMathText=bool(rows["mean"].abs().max() < 1e-3))
    set_title(axes, panel_title(rows, index))
    axes.update_datalim([(rows["rank"].iloc[0], 0)])  # so that the top margin suits a range from 0
    axes.autoscale_view()
    if not (rows["mean"] < 0).any():
        axes.set_ylim(bottom=0)


def _draw_curves(axes: Axes, rows: pd.DataFrame) -> None:
    ranks = np.unique(rows["rank"])
    for name, curve in rows.groupby("estimator", sort=False):
        if name == "Fisher":
            draw_bound(axes, curve["rank"], curve["mean"])
        else:
            style = line_style(str(name))
            axes.errorbar(curve["rank"], curve["mean"], curve["stderr"], linewidth=0.7, **style)
    axes.set(xlabel="Rank", xlim=(ranks[0] - 0.6, ranks[-1] + 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 8, 10], min_n_ticks=1))
    axes.grid(axis="y")
