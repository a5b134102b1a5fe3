"""A chain's risk beside the dense estimators', its fall with the shots, and the shots it needs."""

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from qtpipe.core.drawing.style import line_style, new_figure, styled
from qtpipe.study.plots.questions import parts
from qtpipe.study.stages.questions.chains import AIM
from qtpipe.study.stages.questions.names import CHAIN
from qtpipe.study.stages.questions.wording import Tables, span


@styled
def figure(tables: Tables) -> Figure:
    risks, summary = tables.risks, tables.summary.dropna(subset="shots")
    figure = new_figure(3.3)
    beside, falling, needed = figure.subplots(1, 3)
    compared = risks.merge(risks.loc[risks["estimator"] == "ML", ["qubits", "settings"]])
    if len(compared):
        parts.draw_curves(beside, compared, "qubits", "mean", "stderr")
        beside.set(title=f"{span(compared['total_shots'])} shots", xlabel="Qubits", ylabel="Risk")
        beside.set(yscale="log", xticks=compared["qubits"].unique())
    else:
        beside.set_axis_off()
    sizes = risks[risks["estimator"] == CHAIN].sort_values("total_shots").groupby("qubits")
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(sizes)))
    for (qubits, own), colour in zip(sizes, colours, strict=True):
        points = own["total_shots"], own["mean"], own["stderr"]
        falling.errorbar(*points, color=colour, marker=".", label=str(qubits))
    falling.axhline(AIM, **parts.AIM)
    falling.set(title="The chain", xlabel="Shots", ylabel="Risk", xscale="log", yscale="log")
    falling.legend(title="Qubits", fontsize=6, title_fontsize=6, ncols=2, loc="lower left")
    needed.set(title=f"For a risk of {AIM}", xlabel="Qubits", ylabel="Shots")
    if len(summary):
        reach = (summary[["shots_low", "shots_high"]].T - summary["shots"]).abs().fillna(0)
        needed.errorbar(summary["qubits"], summary["shots"], reach, **line_style(CHAIN))
        needed.set(xscale="log", yscale="log")
        parts.plain_ticks(needed, "x", summary["qubits"].tolist())
    remark = "Each run has its own noisy shallow circuit, and its own random Pauli settings."
    parts.explain(figure, risks, remark)
    return figure
