"""A channel's error budget as bars, and its matrices as heat maps over the Pauli strings."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from qtpipe.analysis.gates.matrices import ChannelTarget
from qtpipe.analysis.gates.records import Budget
from qtpipe.analysis.pictures import Picture
from qtpipe.core.drawing.heat_maps import signed_heat_map
from qtpipe.core.drawing.style import PAGE_WIDTH, new_figure, styled
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_names

_MOST_TICKS = 16
_COHERENT, _INCOHERENT = "#E69F00", "#0072B2"


def budget_picture(budget: Budget, confidence: float) -> Picture:
    return Picture("Error budget", partial(_budget_figure, budget, confidence))


@styled
def _budget_figure(budget: Budget, confidence: float) -> Figure:
    """Each total is a solid bar, with its parts in a paler colour below it."""
    bars = []
    if budget.coherent and budget.coherent_after_virtual_z:
        bars += [("Coherent", budget.coherent, _COHERENT, True)]
        bars += [("Left after virtual Z", budget.coherent_after_virtual_z, _COHERENT, False)]
    bars += [("Incoherent", budget.incoherent, _INCOHERENT, True)]
    bars += [(name, x, _INCOHERENT, False) for name, x in budget.incoherent_parts().items()]
    figure = new_figure(0.9 + 0.27 * len(bars), 5.4)
    axes = figure.subplots()
    for row, (_, part, colour, is_total) in enumerate(bars):
        axes.barh(row, part.value, 0.7, color=colour, alpha=1 if is_total else 0.45)
        axes.plot(part.interval or [], [row, row], "k|-")
    axes.set_yticks(range(len(bars)), [name for name, *_ in bars])
    for label, (*_, is_total) in zip(axes.get_yticklabels(), bars, strict=True):
        label.set_fontweight("bold" if is_total else "normal")
    axes.invert_yaxis()
    axes.tick_params(axis="y", length=0)
    axes.ticklabel_format(axis="x", scilimits=(-2, 3))
    axes.set_xlabel(f"Process infidelity, with {100 * confidence:g}% intervals")
    axes.grid(axis="x")
    return figure


def matrix_pictures(
    method: str,
    transfer: Array,
    chi: Array,
    target: ChannelTarget | None,
    label: str,
    interval: Array | None = None,
) -> dict[str, Picture]:
    """`label` is what to call the target, and `interval` is the transfer matrix's."""
    transfers = {method: transfer} | ({label: target.transfer} if target else {})
    found = {
        "transfer": Picture("Pauli transfer matrix", partial(transfer_figure, transfers), "low")
    }
    if target:
        draw = partial(deviation_figure, method, transfer, target.transfer, interval)
        found["deviation"] = Picture("Difference from the target", draw, "low")
    return found | {"chi": Picture("χ matrix", partial(chi_figure, method, chi), "low")}


def _heat_map(axes: Axes, values: Array, title: str, limit: float) -> AxesImage:
    size = len(values)
    image = signed_heat_map(axes, values, limit, font_size=8)
    ticks = np.arange(0, size, max(size // _MOST_TICKS, 1))
    names = pauli_names(ticks, size.bit_length() // 2)
    font: Any = {"fontfamily": "monospace", "fontsize": 8.5 if size == 4 else 6.5}
    axes.set_xticks(ticks, names, rotation=90 if size > 4 else 0, **font)
    axes.set_yticks(ticks, names, **font)
    axes.tick_params(length=2)
    axes.set_title(title)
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
