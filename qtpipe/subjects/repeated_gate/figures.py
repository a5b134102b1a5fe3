"""A repeated gate's budget, its runs against their repeats, and its matrices."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from qtpipe.analysis.gates.figures import budget_picture, matrix_pictures
from qtpipe.analysis.pictures import Figures, Picture
from qtpipe.core.drawing.palette import look
from qtpipe.core.drawing.style import new_figure, styled
from qtpipe.subjects.repeated_gate.results import GateResult

_MOST_TICKS = 9
_MISFIT = "#D55E00"


def _pictures(result: GateResult, method: str, label: str) -> dict[str, Picture]:
    estimate = result.estimates[method]
    return {
        "budget": budget_picture(result.budget, result.confidence),
        "repeats": Picture("The runs against their repeats", partial(repeats_figure, result)),
        **matrix_pictures(method, estimate.transfer, estimate.chi, result.target, label),
    }


FIGURES = Figures(_pictures, needing_a_target=("deviation",))


@styled
def repeats_figure(result: GateResult) -> Figure:
    figure = new_figure(1.7 + 1.7 * len(result.decays), 5.4)
    heights = [2] * len(result.decays) + [1]
    *panels, last = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    misfits = np.isin(result.repeats, [x.repeats for x in result.runs if x.misfits])
    repeats, colour = np.array(result.repeats), look("ML").colour
    ideal = "the target" if result.target else "its unitary"
    labels = {"contrast": f"Contrast; {ideal} has 1", "leaked": "Share of shots leaked"}
    for axes, (name, decay) in zip(panels, result.decays.items(), strict=True):
        axes.plot(
            decay.fitted_repeats,
            decay.fitted,
            color=colour,
            label="Fit",
        )
        axes.errorbar(
            repeats,
            decay.values,
            2 * decay.stderr,
            fmt="ko",
            label="Counts, ± 2 standard errors",
            markersize=3,
            linewidth=0.8,
        )
        axes.set_ylabel(labels[name])
        axes.grid(axis="y")
    panels[0].legend()
    contrast = result.decays["contrast"]
    fitted = np.interp(repeats, contrast.fitted_repeats, contrast.fitted)
    residuals = (contrast.values - fitted) / np.maximum(contrast.stderr, 1e-12)
    last.axhspan(-2, 2, color="0.93", linewidth=0)
    last.plot(repeats, residuals, "ko", markersize=3)
    if misfits.any():
        last.plot(
            repeats[misfits], residuals[misfits], "o", color=_MISFIT, markersize=8, fillstyle="none"
        )
        last.set_title("Circled runs fail the fit test", color=_MISFIT, fontsize=7)
    last.set_ylabel("Residual contrast\n(standard errors)")
    last.margins(y=0.15)
    _label_repeats(last, result.repeats)
    return figure


def _label_repeats(axes: Axes, repeats: list[int]) -> None:
    if repeats[-1] > 12:
        axes.set_xscale("function", functions=(np.arcsinh, np.sinh))
        axes.set_xlim(-0.3, 1.4 * repeats[-1])
    ticks, room = repeats[:1], np.arcsinh(repeats[-1]) / (1.5 * _MOST_TICKS)
    for number in repeats[1:]:
        if repeats[-1] <= 12 or np.arcsinh(number) - np.arcsinh(ticks[-1]) > room:
            ticks.append(number)
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("Repeats of the gate")
