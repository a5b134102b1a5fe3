"""A chain's entropy against the cut, and the maps of its pairs."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.paragraph import percent
from qtpipe.analysis.pictures import Figures, Picture
from qtpipe.core.drawing.style import mark_as_doubtful, new_figure, styled
from qtpipe.core.numerics.linalg import Array
from qtpipe.subjects.chain.results import ChainFit, ChainResult

_MODEL, _FREE, _DOUBT = "#0072B2", "0.15", "#D55E00"


def pictures(result: ChainResult, method: str, target_label: str) -> dict[str, Picture]:
    found = {}
    if result.chain or result.model_free_renyi:
        found["entropy"] = Picture("Entropy against the cut", partial(entropy_figure, result))
    if chain := result.chain:
        draw = partial(correlation_figure, chain, result.chain_qubits)
        found["correlations"] = Picture("Correlations, from the model", draw, "wide")
    return found


@styled
def entropy_figure(result: ChainResult) -> Figure:
    figure = new_figure(3.3, 5.2)
    axes = figure.subplots()
    if chain := result.chain:
        sizes, values, ends = _arrays(chain.renyi)
        is_open = np.array([bool(x.undetermined) for x in chain.renyi])
        axes.fill_between(sizes, *np.where(is_open, np.nan, ends), color=_MODEL, alpha=0.25, lw=0)
        label = f"Model, bond {chain.bond}"
        axes.plot(sizes, np.where(is_open, np.nan, values), ".-", color=_MODEL, label=label)
        marks = {"Distrust": np.isin(sizes, chain.distrusted) & ~is_open, "Not determined": is_open}
        for (label, chosen), marker in zip(marks.items(), ("x", "$?$"), strict=True):
            if chosen.any():
                axes.plot(
                    sizes[chosen], values[chosen], ls="", marker=marker, color=_DOUBT, label=label
                )
    if result.model_free_renyi:
        sizes, values, ends = _arrays(result.model_free_renyi)
        style: Any = {
            "color": _FREE,
            "mfc": "none",
            "ms": 4,
            "elinewidth": 0.8,
            "label": "No model",
        }
        axes.errorbar(sizes, values, np.abs(ends - values), fmt="o", **style)
    # One vague interval must not flatten the rest.
    every = [*result.model_free_renyi, *(chain.renyi if chain else ())]
    top = min(axes.get_ylim()[1], 1.4 * max(x.value for x in every) + 0.1)
    axes.set(xlabel="Qubits before the cut", ylabel="Second Rényi entropy (bits)", ylim=(0, top))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=4)
    if result.bootstrap or result.model_free_renyi:
        figure.supxlabel(f"Intervals are {percent(result)}.", fontsize=7, color="0.3")
    return figure


def _arrays(entropies: list[Quantity]) -> tuple[Array, Array, Array]:
    ends = np.array([x.interval or [x.value] * 2 for x in entropies]).T
    return np.arange(1, len(entropies) + 1), np.array([x.value for x in entropies]), ends


@styled
def correlation_figure(chain: ChainFit, numbers: list[int]) -> Figure:
    figure = new_figure(5.9)
    first, *others = figure.subplots(2, 2).ravel()
    information, correlations = chain.pair_information.value, chain.correlations.value
    _draw(first, information, numbers, "Mutual information (bits)", "Blues", 0, information.max())
    most = np.abs(correlations).max()
    for axes, letter, values in zip(others, "XYZ", correlations, strict=True):
        _draw(axes, values, numbers, f"Connected {letter}{letter}", "RdBu_r", -most, most)
    if not chain.is_sound:
        mark_as_doubtful(figure)
    return figure


def _draw(
    axes: Axes, values: Array, numbers: list[int], title: str, colours: str, low: float, high: float
) -> None:
    # A scale of at least this keeps shot noise from looking like structure.
    limits = min(low, -0.1) if low else 0, max(high, 0.1)
    shown = np.where(np.eye(len(values)), np.nan, values)
    axes.set(title=title, xlabel="Qubit", ylabel="Qubit", facecolor="0.85")
    image = axes.imshow(shown, cmap=colours, clim=limits, interpolation="nearest")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda x, _: str(numbers[int(x) % len(numbers)])))
    axes.spines[:].set_visible(True)
    axes.figure.colorbar(image, ax=axes, shrink=0.85)


FIGURES = Figures(pictures)
