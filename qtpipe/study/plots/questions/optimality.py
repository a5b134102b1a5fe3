"""Each risk over the bound, against the qubits, and below it the time that the trials take."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtpipe.core.drawing.style import line_style, new_figure, styled
from qtpipe.study.plots.questions.parts import AIM, draw_curves, explain, plain_ticks
from qtpipe.study.stages.questions.names import BOUND, TRIAL_NAMES, WITHOUT_A_BOUND
from qtpipe.study.stages.questions.optimality import TIME_SHARE
from qtpipe.study.stages.questions.wording import Tables, span

_TICKS = [digit * 10.0**power for power in range(-2, 4) for digit in (1, 2, 5)]


@styled
def figure(tables: Tables) -> Figure:
    """A column for each kind of state, and a row for each rank."""
    risks = tables.risks[tables.risks["estimator"] != BOUND]
    states, ranks = risks["state"].unique(), sorted(risks["rank"].unique())
    figure = new_figure(2.9 + 1.65 * len(ranks))
    grid = figure.subplots(len(ranks) + 1, len(states), sharex=True, sharey="row", squeeze=False)
    for (*panels, bottom), state in zip(grid.T, states, strict=True):
        for axes, rank in zip(panels, ranks, strict=True):
            rows = risks[(risks["state"] == state) & (risks["rank"] == rank)]
            axes.axhline(1, **line_style(BOUND))
            draw_curves(axes, rows, "qubits", "over_bound", "over_bound_stderr")
            star = "*" if state in WITHOUT_A_BOUND else ""
            axes.set(title=f"{state.capitalize()}{star}, rank {rank}", yscale="log")
        _draw_times(bottom, tables.times[tables.times["state"] == state])
        bottom.set(title=f"{state.capitalize()}, median over ranks", xlabel="Qubits")
        bottom.set_xticks(risks["qubits"].unique())
    for axes in grid[:, 0]:
        axes.set_ylabel("Time / ML's" if axes is grid[-1, 0] else "Risk / bound")
        plain_ticks(axes, "y", _TICKS)
    remark = (
        f"Each run has its own state, and {span(risks['total_shots'] // risks['settings'])} shots "
        "in every Pauli setting. The bound is for unbiased estimators that are told the rank. "
        "The dotted line is a fifth of ML's CPU time."
    )
    if risks["state"].isin(WITHOUT_A_BOUND).any():
        remark += " *These have no bound; that of a nearby state stands in, and can be beaten."
    explain(figure, tables.risks, remark)
    return figure


def _draw_times(axes: Axes, times: pd.DataFrame) -> None:
    shown = times[times["estimator"].isin(["PLS", "ML", *TRIAL_NAMES])]
    medians = shown.groupby(["estimator", "qubits"], sort=False)["share_of_ml"].median()
    axes.axhline(TIME_SHARE, **AIM)
    draw_curves(axes, medians.reset_index(), "qubits", "share_of_ml", None)
    axes.set_yscale("log")
