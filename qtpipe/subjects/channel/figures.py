"""A channel's transfer matrix and chi matrix, as heat maps over the Pauli strings."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from qtpipe.analysis.dense.figures import shared_pictures
from qtpipe.analysis.pictures import Figures, Picture
from qtpipe.core.channels.checks import as_channel
from qtpipe.core.drawing.style import PAGE_WIDTH, new_figure, styled
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_names
from qtpipe.subjects.channel.results import ChannelResult, ChannelTarget

_MOST_TICKS = 16


def _pictures(result: ChannelResult, method: str, label: str) -> dict[str, Picture]:
    if not result.estimates:
        return {}
    estimate, target = result.estimates[method], result.target
    transfers = {method: estimate.transfer} | ({label: target.transfer} if target else {})
    draw = partial(transfer_figure, transfers)
    found = {"transfer": Picture("Pauli transfer matrix", draw, "low")}
    if target:
        interval = estimate.interval("transfer")
        draw = partial(deviation_figure, method, estimate.transfer, target.transfer, interval)
        found["deviation"] = Picture("Difference from the target", draw, "low")
    found["chi"] = Picture("χ matrix", partial(chi_figure, method, estimate.chi), "low")
    matrices = {label: target.choi} if target else {}
    matrices |= {name: x.choi for name, x in result.estimates.items()}
    weights = target.spectrum if target else None
    return found | shared_pictures(result, matrices, weights, label, "Choi matrix of ")


def _with_target(result: ChannelResult, given: Any) -> ChannelResult:
    state = as_channel(given, result.qubits, result.is_lossy)
    return replace(result, target=ChannelTarget.of(state))


FIGURES = Figures(_pictures, _with_target, needing_a_target=("deviation",))


def _heat_map(axes: Axes, values: Array, title: str, limit: float) -> AxesImage:
    size = len(values)
    image = axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest")
    ticks = np.arange(0, size, max(size // _MOST_TICKS, 1))
    names = pauli_names(ticks, size.bit_length() // 2)
    font: Any = {"fontfamily": "monospace", "fontsize": 8.5 if size == 4 else 6.5}
    axes.set_xticks(ticks, names, rotation=90 if size > 4 else 0, **font)
    axes.set_yticks(ticks, names, **font)
    axes.tick_params(length=2)
    axes.set_title(title)
    axes.spines[:].set_visible(True)
    for (row, column), value in np.ndenumerate(values if size == 4 else np.empty((0, 0))):
        colour = "white" if abs(value) > 0.6 * limit else "black"
        text = f"{round(value, 3) + 0.0:.3f}"
        axes.text(column, row, text, color=colour, ha="center", va="center", fontsize=8)
    return image


def _side_by_side(matrices: Mapping[str, Array], limit: float) -> tuple[Figure, list[Axes]]:
    figure = new_figure(3.7, PAGE_WIDTH if len(matrices) > 1 else 4.4)
    panels = figure.subplots(1, len(matrices), squeeze=False)[0]
    for axes, (title, values) in zip(panels, matrices.items(), strict=True):
        image = _heat_map(axes, values, title, limit)
    figure.colorbar(image, ax=panels, shrink=0.8)
    return figure, list(panels)


def _name_the_axes(panels: list[Axes]) -> None:
    for axes in panels:
        axes.set_xlabel("Input")
    panels[0].set_ylabel("Output")


@styled
def transfer_figure(transfers: Mapping[str, Array]) -> Figure:
    figure, panels = _side_by_side(
        {f"{k}: Pauli transfer matrix": x for k, x in transfers.items()}, 1
    )
    _name_the_axes(panels)
    return figure


@styled
def deviation_figure(method: str, transfer: Array, target: Array, interval: Array | None) -> Figure:
    """The transfer matrix less the target's, beside the half-width of each entry's interval."""
    matrices = {f"{method} less the target": transfer - target}
    if interval is not None:
        matrices["Half the width of each interval"] = (interval[1] - interval[0]) / 2
    limit = max(1e-6, *(np.abs(values).max() for values in matrices.values()))
    figure, panels = _side_by_side(matrices, limit)
    _name_the_axes(panels)
    if interval is not None:
        rows, columns = np.nonzero((target < interval[0] - 1e-9) | (target > interval[1] + 1e-9))
        offset = 0.3 * (len(target) == 4)  # to stay clear of the number
        panels[0].plot(columns, rows + offset, "k.", markersize=min(48 / len(target), 4))
        remark = "A dot marks an interval that excludes the target. Chance alone gives some."
        figure.supxlabel(remark, fontsize=7, color="0.3")
    return figure


@styled
def chi_figure(method: str, chi: Array) -> Figure:
    parts = {f"{method}: χ, real part": chi.real, f"{method}: χ, imaginary part": chi.imag}
    return _side_by_side(parts, float(np.abs(chi).max()))[0]
