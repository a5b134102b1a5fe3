"""Risk against the number of settings, and below it the same over the risk with all of them."""

from matplotlib.figure import Figure

from qtpipe.core.drawing.style import new_figure, styled
from qtpipe.study.plots.questions.parts import AIM, draw_curves, explain, plain_ticks
from qtpipe.study.stages.questions.incomplete import TOLERATED
from qtpipe.study.stages.questions.wording import Tables, span


@styled
def figure(tables: Tables) -> Figure:
    """A column for each rank, and two rows for each number of qubits."""
    risks = tables.risks
    sizes, ranks = sorted(risks["qubits"].unique()), sorted(risks["rank"].unique())
    floor = min(0.8, 0.9 * risks["over_all"].min())
    figure = new_figure(1.1 + 4.1 * len(sizes))
    grid = figure.subplots(2 * len(sizes), len(ranks), sharey="row", squeeze=False)
    for tops, bottoms, qubits in zip(grid[::2], grid[1::2], sizes, strict=True):
        for top, bottom, rank in zip(tops, bottoms, ranks, strict=True):
            rows = risks[(risks["qubits"] == qubits) & (risks["rank"] == rank)]
            if rows.empty:  # the rank is too high for these qubits
                top.set_axis_off()
                bottom.set_axis_off()
                continue
            draw_curves(top, rows, "settings", "mean", "stderr")
            top.set(title=f"{qubits} qubits, rank {rank}", xscale="log", yscale="log")
            bottom.axhline(TOLERATED, **AIM)
            draw_curves(bottom, rows, "settings", "over_all", "over_all_stderr")
            bottom.set(xscale="log", xlabel="Pauli settings", ylim=(floor, 2))
            for axes in (top, bottom):
                plain_ticks(axes, "x", [3**power for power in range(qubits + 1)])
        tops[0].set_ylabel("Risk")
        bottoms[0].set_ylabel("Risk / risk with all settings")
    remark = (
        f"Each run has its own random state and order of settings, and "
        f"{span(risks['total_shots'])} shots in all. The bound is for unbiased estimators that are "
        f"told the rank. The dotted line is {TOLERATED - 1:.0%} more risk than with all."
    )
    explain(figure, risks, remark)
    return figure
