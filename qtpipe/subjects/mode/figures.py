"""A mode's Wigner function beside its data and its target, its residuals and its photon numbers."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qtpipe.analysis.paragraph import percent
from qtpipe.analysis.pictures import Figures, Picture
from qtpipe.core.drawing.heat_maps import signed_heat_map
from qtpipe.core.drawing.style import mark_as_doubtful, new_figure, styled
from qtpipe.core.modes.properties import wigner
from qtpipe.core.modes.states import as_density
from qtpipe.core.numerics.linalg import Array
from qtpipe.subjects.mode.results import ModeResult

_ESTIMATE, _TARGET = "#0072B2", "#D55E00"
_PLANE = {"xlabel": "Re α", "ylabel": "Im α", "aspect": "equal"}


def pictures(result: ModeResult, method: str, target_label: str) -> dict[str, Picture]:
    draw = partial(wigner_figure, result, method, target_label)
    numbers = partial(photon_figure, result, target_label)
    return {
        "wigner": Picture("The Wigner function", draw, "wide"),
        "residuals": Picture("Residuals", partial(residual_figure, result)),
        "photons": Picture("Photon numbers", numbers),
        f"matrix_{method}": Picture(
            "The density matrix", partial(matrix_figure, result, method), heat_map_of=method
        ),
    }


@styled
def wigner_figure(result: ModeResult, method: str, target_label: str) -> Figure:
    states = {f"Estimate ({method})": result.estimates[method].rho}
    states |= {target_label: as_density(result.target.state)} if result.target else {}
    observed, is_parity = result.observed, result.measurement == "parity"
    radius = max(_radius(result), np.abs([observed.x, observed.y]).max() if is_parity else 0)
    axis = np.linspace(-radius, radius, 241)
    functions = {title: wigner(rho, axis, axis) for title, rho in states.items()}
    most = max(np.abs(x).max() for x in functions.values())
    scale: Any = {"cmap": "RdBu_r", "vmin": -most, "vmax": most}
    figure = new_figure(2.75 if result.target else 3.2)
    first, *panels = figure.subplots(1, 1 + len(states))
    if is_parity:
        _draw_cells(first, result, observed.values, scale)
        first.set(title="Data", xlim=(-radius, radius), ylim=(-radius, radius), facecolor="0.85")
    else:
        _draw_cells(first, result, observed.values, {"cmap": "Greys", "vmin": 0})
        first.set_title("Density of the samples")
    for axes, (title, values) in zip(panels, functions.items(), strict=True):
        image = axes.imshow(values.T, origin="lower", extent=(-radius, radius) * 2, **scale)
        axes.set(title=title, **_PLANE)
        axes.spines[:].set_visible(True)
    figure.colorbar(image, cax=panels[-1].inset_axes((1.05, 0, 0.05, 1)), label="W(α)")
    _mark_doubt(figure, result)
    return figure


def _radius(result: ModeResult) -> float:
    """One that shows the likely photon numbers of the estimate and of the target."""
    chances = [np.array([x.value for x in result.photon_numbers])]
    chances += [as_density(result.target.state).diagonal().real] if result.target else []
    top = max(np.searchsorted(x.cumsum(), 0.85 * x.sum()) for x in chances)
    return 1.4 + float(np.sqrt(top))


def _draw_cells(axes: Axes, result: ModeResult, values: Array, scale: dict[str, Any]) -> Any:
    x, y, is_homodyne = result.observed.x, result.observed.y, result.measurement == "homodyne"
    x = np.degrees(x) if is_homodyne else x
    (across, column), (down, row) = (np.unique(z.round(7), return_inverse=True) for z in (x, y))
    if len(across) * len(down) <= 2 * len(x) and len(down) > 1:
        grid = np.full((len(down), len(across)), np.nan)
        grid[row, column] = values
        edges = _edges(across), _edges(down)
        drawn: Any = axes.pcolormesh(*edges, grid, rasterized=True, **scale)
    else:
        size = float(np.clip(9000 / len(x), 1, 40))
        drawn = axes.scatter(x, y, size, values, linewidths=0, rasterized=True, **scale)
        axes.set_facecolor("0.85")
    if is_homodyne:
        axes.set(xlabel="Phase (degrees)", ylabel="Quadrature")
        axes.set_box_aspect(1)
    else:
        axes.set(**_PLANE)
    axes.spines[:].set_visible(True)
    return drawn


def _edges(centres: Array) -> Array:
    step = float(np.median(np.diff(centres))) if len(centres) > 1 else 1.0
    return np.r_[centres[0] - step / 2, (centres[1:] + centres[:-1]) / 2, centres[-1] + step / 2]


def _mark_doubt(figure: Figure, result: ModeResult) -> None:
    if not result.is_sound:
        mark_as_doubtful(figure)


@styled
def residual_figure(result: ModeResult) -> Figure:
    figure = new_figure(3.5, 4.4)
    axes, residuals = figure.subplots(), result.observed.residuals
    most = max(4.0, float(np.quantile(np.abs(residuals), 0.995)))
    drawn = _draw_cells(axes, result, residuals, {"cmap": "PuOr_r", "vmin": -most, "vmax": most})
    axes.set_title("Data less the fit. A good fit leaves no pattern.")
    figure.colorbar(drawn, ax=axes, label="Standard errors", shrink=0.9)
    _mark_doubt(figure, result)
    return figure


@styled
def photon_figure(result: ModeResult, target_label: str) -> Figure:
    figure = new_figure(2.8, 5.2)
    axes, numbers = figure.subplots(), np.arange(result.levels)
    values = np.array([x.value for x in result.photon_numbers])
    ends = np.array([x.interval for x in result.photon_numbers]).T
    axes.bar(numbers, values, color=_ESTIMATE, alpha=0.6, label="Estimate")
    axes.vlines(numbers, *ends, color="0.15", linewidth=0.8, label=f"{percent(result)} interval")
    if result.target:
        wanted = as_density(result.target.state).diagonal().real
        shown = wanted[: max(result.levels, np.flatnonzero(wanted > 0.003).max(initial=0) + 1)]
        axes.plot(shown, "o", mfc="none", color=_TARGET, label=target_label)
    axes.set(xlabel="Photon number", ylabel="Probability", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=3)
    _mark_doubt(figure, result)
    return figure


@styled
def matrix_figure(result: ModeResult, method: str) -> Figure:
    figure, rho = new_figure(3.1), result.estimates[method].rho
    panels, most = figure.subplots(1, 2), np.abs(rho).max()
    for axes, part, values in zip(panels, ("real", "imaginary"), (rho.real, rho.imag), strict=True):
        image = signed_heat_map(axes, values, most, font_size=7)
        axes.set(title=f"{method}, {part} part", xlabel="Photon number", ylabel="Photon number")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
    figure.colorbar(image, ax=panels, shrink=0.85)
    return figure


FIGURES = Figures(pictures)
