"""The main quantities of a series, against the swept variable."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.paragraph import percent
from qtpipe.analysis.results import Result, marginal_label
from qtpipe.core.drawing.fonts import drawable
from qtpipe.core.drawing.style import line_style, new_figure, styled
from qtpipe.data.readers.containers.numbers import parse_number
from qtpipe.errors import InputError
from qtpipe.show.reports.series import superseded

_MOST_TICKS, _MOST_CURVES, _LONGEST_LABEL = 30, 10, 28


class _Point(NamedTuple):
    position: float
    quantities: dict[str, Quantity]


@styled
def sweep_figure(entries: Sequence[tuple[dict[str, str], Result]]) -> Figure | None:
    """The label with the most values runs along the axis, and any others split the curves."""
    results = [result for _, result in entries]
    names = list(dict.fromkeys(name for labels, _ in entries for name in labels)) or [""]
    if marginal_label(labels for labels, _ in entries) != "bits":
        names.remove("bits")
    values = {x: list(dict.fromkeys(labels.get(x, "") for labels, _ in entries)) for x in names}
    swept = max(names, key=lambda name: (len(values[name]), _numbers(values[name]) is not None))
    numbers = _numbers(values[swept])
    positions = dict(zip(values[swept], numbers or range(len(entries)), strict=False))
    curves, spare = defaultdict(list), superseded(results)
    for labels, result in entries:
        others = [f"{x} = {labels.get(x, '')}" for x in names if x != swept and values[x][1:]]
        for method, quantities in _by_method(result, spare).items():
            point = _Point(positions[labels.get(swept, "")], quantities)
            curves[method, ", ".join(others)].append(point)
    drawn = {key for points in curves.values() for point in points for key in point.quantities}
    shown = [key for key in dict.fromkeys(k for x in results for k in x.swept) if key in drawn]
    if not shown:
        return None
    figure = new_figure(1.0 + 2.0 * len(shown))
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, key in zip(panels, shown, strict=True):
        _draw(axes, key, curves, joined=numbers is not None)
    _label_axis(panels[-1], swept, values[swept], numbers)
    lines = {line.get_label(): line for axes in panels for line in axes.get_lines()}
    if len(lines) <= _MOST_CURVES:
        legend = figure.legend(lines.values(), map(str, lines), loc="outside right upper")
        for text in legend.get_texts():
            text.set_parse_math(False)
    title = ["Post-selected"] if any(result.post_selection for result in results) else []
    if results[0].bootstrap or results[0].leading():
        title.append(f"Bars are {percent(results[0])} intervals")
    panels[0].set_title(". ".join(title))
    return figure


def _by_method(result: Result, spare: set[str]) -> dict[str, dict[str, Quantity]]:
    """The leading values as one more method, and the methods' own unless they are `spare`."""
    names = [name for name in result.swept if name not in spare]
    leading = {name: x.quantity for name, x in result.leading().items()}
    return {result.words.leading: leading} | {
        method: {name: x for name in names if (x := estimate.quantity(name))}
        for method, estimate in result.estimates.items()
    }


def _draw(axes: Axes, key: str, curves: dict[tuple[str, str], list[_Point]], joined: bool) -> None:
    kinds = list(dict.fromkeys(others for _, others in curves))
    for (method, others), curve in curves.items():
        points = [(x, y[key]) for x, y in sorted(curve, key=lambda x: x.position) if key in y]
        if not points:
            continue
        style = line_style(method) | (
            {"color": f"C{kinds.index(others) % 10}"} if kinds[1:] else {}
        )
        style |= {} if joined else {"linestyle": "none"}
        label = ", ".join(filter(None, [method, drawable(others, _LONGEST_LABEL)]))
        if any(y.undetermined for _, y in points):
            axes.set_title("Points without a bar are not determined by their settings", loc="right")
        axes.plot([x for x, _ in points], [y.value for _, y in points], label=label, **style)
        bars = [(x, *y.interval) for x, y in points if y.interval]
        if bars:
            axes.vlines(*np.transpose(bars), color=style["color"], linewidth=0.8)
    axes.set_ylabel(key.replace("_", " ").capitalize())
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(axis="y")


def _label_axis(axes: Axes, name: str, texts: list[str], numbers: list[float] | None) -> None:
    axes.set_xlabel(drawable(name, _LONGEST_LABEL), parse_math=False)
    if numbers is None:
        ticks = range(0, len(texts), math.ceil(len(texts) / _MOST_TICKS))
        labels = [drawable(texts[tick], _LONGEST_LABEL) for tick in ticks]
        slant: Any = {"rotation": 35, "ha": "right"} if sum(map(len, labels)) > 70 else {}
        axes.set_xticks(ticks, labels, parse_math=False, **slant)
        axes.set_xlim(-0.5, len(texts) - 0.5)
    elif all(number.is_integer() for number in numbers):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _numbers(texts: list[str]) -> list[float] | None:
    """The labels as numbers. If 1,500 could be 1.5, a reading that makes them monotonic wins."""
    readings = []
    for mark in ("point", "comma"):
        with suppress(InputError):
            readings.append(np.array([parse_number(text, mark) for text in texts]))
    readings = [x.real for x in readings if not x.imag.any() and np.abs(x).max() < 1e100]
    one_way = [x for x in readings if abs(np.sign(np.diff(x)).sum()) == len(x) - 1]
    return (one_way or readings)[0].tolist() if readings else None
