"""The figures that states and channels share: heat maps, spectra and the fit's residuals."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qtpipe.analysis.dense.results import DenseEstimate, DenseResult
from qtpipe.analysis.entries import FitTest, Residuals
from qtpipe.analysis.pictures import Picture
from qtpipe.core.drawing.fonts import drawable
from qtpipe.core.drawing.heat_maps import signed_heat_map
from qtpipe.core.drawing.style import line_style, new_figure, styled
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array

_SHOWN_EIGENVALUES = 16


def shared_pictures(
    result: DenseResult,
    matrices: Mapping[str, Array],
    target: Array | None,
    label: str,
    prefix: str,
) -> dict[str, Picture]:
    """`matrices` are the target's and each method's. `target` is a spectrum, with its `label`."""
    draw = partial(_spectrum_figure, result.estimates, target, label)
    found = {"spectrum": Picture("Spectrum", draw)}
    if (test := result.goodness_of_fit) and test.residuals:
        draw = partial(_residuals_figure, test, test.residuals)
        found["residuals"] = Picture("Residuals of the fit", draw, for_print=False)
    limit = max(np.abs([x.real, x.imag]).max() for x in matrices.values())
    for name, matrix in matrices.items():
        draw = partial(_matrix_figure, matrix, prefix + name, limit, result.levels)
        title = f"Real and imaginary parts: {name}"
        found[f"matrix_{name}"] = Picture(title, draw, for_print=False, heat_map_of=name)
    return found


def basis_ticks(dimension: int, levels: str, most: int) -> tuple[Array, list[str]]:
    """Evenly spread rows from the first to the last, with labels such as 01 or HV."""
    ticks = np.linspace(0, dimension - 1, min(dimension, most)).round().astype(int)
    bits, letters = qubits_for(dimension), str.maketrans("01", levels)
    return ticks, [f"{i:0{bits}b}".translate(letters) if bits else str(i) for i in ticks]


@styled
def _matrix_figure(rho: Array, title: str, limit: float, levels: str) -> Figure:
    """Real and imaginary parts, on a colour scale from -limit to limit."""
    d = len(rho)
    ticks, labels = basis_ticks(d, levels, 8)
    figure = new_figure(2.6, 5.4)
    pair = figure.subplots(1, 2, sharey=True)
    for axes, part, values in zip(pair, ("real", "imaginary"), (rho.real, rho.imag), strict=True):
        image = signed_heat_map(axes, values, limit, font_size=7)
        axes.set_title(f"{title}, {part} part")
        axes.set_xticks(ticks, labels, rotation=90 if d > 4 else 0)
        axes.set_yticks(ticks, labels)
    figure.colorbar(image, ax=pair, shrink=0.8)
    return figure


def _scale_for_small_values(axes: Axes, values: Array) -> None:
    """Logarithmic down to the least eigenvalue that is plainly not zero, and linear below."""
    least = np.abs(values)[np.abs(values) > 1e-6].min()
    if values.min() < 0.1 * values.max():
        knee = 10 ** np.clip(np.floor(np.log10(least)), -4, -2)
        axes.set_yscale("symlog", linthresh=knee, linscale=0.6)
        axes.yaxis.set_major_formatter(lambda y, _: f"{y:g}".replace("-", "−"))
        axes.set_ylim(min(2 * values.min(), -0.3 * knee), 1.5)
        axes.set_title(f"The scale is linear below {knee:g}", color="0.3", fontsize=7)
    axes.grid(axis="y")


@styled
def _residuals_figure(test: FitTest, residuals: Residuals) -> Figure:
    figure = new_figure(2.6, 5.4)
    axes = figure.subplots()
    rows, values = residuals.rows + 1, residuals.values
    axes.axhspan(-2, 2, color="0.93", linewidth=0)
    axes.plot(rows, values, "o", color="#0072B2", markersize=3 if len(rows) < 300 else 1.2)
    for row in [] if test.consistent else (test.worst_rows or [])[:3]:
        spot = np.abs(values - row.residual).argmin()
        side = 1 if rows[spot] < rows[-1] / 2 else -1
        placing: Any = {"xytext": (4 * side, 0), "textcoords": "offset points", "va": "center"}
        axes.annotate(
            drawable(row.name[:30], 30),
            (rows[spot], values[spot]),
            ha="left" if side > 0 else "right",
            fontsize=7,
            parse_math=False,
            **placing,
        )
    thinned = "" if len(rows) == rows[-1] else " (the largest, and a sample of the rest)"
    axes.set(xlabel=f"Row, by setting and outcome{thinned}", ylabel="Residual (standard errors)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled
def _spectrum_figure(
    estimates: Mapping[str, DenseEstimate], target: Array | None, target_label: str
) -> Figure:
    figure = new_figure(3.0, 5.4)
    axes = figure.subplots()
    d = len(next(iter(estimates.values())).spectrum)
    x = np.arange(1, min(d, _SHOWN_EIGENVALUES) + 1)
    spread = min(0.08 * (len(estimates) - 1), 0.32)
    axes.axhline(0, color="0.7", linewidth=0.6)
    if target is not None:
        axes.hlines(target[: len(x)], x - 0.42, x + 0.42, "k", label=target_label)
    offsets = np.linspace(-spread, spread, len(estimates))
    for offset, (name, entry) in zip(offsets, estimates.items(), strict=True):
        style = line_style(name) | {"linestyle": "none"}
        axes.plot(x + offset, entry.spectrum[: len(x)], label=name, **style)
        if (interval := entry.interval("spectrum")) is not None:
            low, high = interval[:, : len(x)]
            axes.vlines(x + offset, low, high, style["color"], linewidth=0.8)
    _scale_for_small_values(
        axes, np.array([entry.spectrum[: len(x)] for entry in estimates.values()])
    )
    which = "largest first" if len(x) == d else f"the largest {len(x)} of {d}"
    axes.set(xlabel=f"Index, {which}", ylabel="Eigenvalue")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper")
    return figure
