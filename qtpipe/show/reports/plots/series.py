"""Fidelity, and purity or unitarity, against the swept variable."""

import math
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qtpipe.analysis.leading import leading_entries, superseded
from qtpipe.core.drawing.fonts import drawable
from qtpipe.core.drawing.palette import UNBIASED
from qtpipe.core.drawing.style import line_style, new_figure, styled
from qtpipe.data.readers.containers.numbers import parse_number
from qtpipe.errors import InputError
from qtpipe.show.reports.plots.pairs import pairs_figure

_MOST_TICKS, _MOST_CURVES, _LONGEST_LABEL = 30, 10, 28


@styled
def series_figure(series: dict[str, Any]) -> Figure | None:
    """The label with the most values runs along the axis, and any others split the curves.

    The pairs of a register are drawn as a map instead.
    """
    entries = [entry for entry in series["datasets"] if "estimates" in entry]
    if not entries:
        return None
    # Marginals may have two labels that say the same. The file's own numbers are shown.
    marginal = (
        "qubits" if all({"qubits", "bits"} <= x["labels"].keys() for x in entries) else "bits"
    )
    if marginal == "qubits":
        entries = [
            entry | {"labels": {k: x for k, x in entry["labels"].items() if k != "bits"}}
            for entry in entries
        ]
    if pairs := pairs_figure(entries, marginal):
        return pairs
    names = list(dict.fromkeys(name for entry in entries for name in entry["labels"])) or [""]
    values = {x: list(dict.fromkeys(e["labels"].get(x, "") for e in entries)) for x in names}
    swept = max(names, key=lambda name: (len(values[name]), _numbers(values[name]) is not None))
    numbers = _numbers(values[swept])
    positions = dict(zip(values[swept], numbers or range(len(entries)), strict=False))
    curves, spare = defaultdict(list), superseded(entries)
    for entry in entries:
        others = [
            f"{x} = {entry['labels'].get(x, '')}" for x in names if x != swept and values[x][1:]
        ]
        for method, estimate in _estimates(entry, spare).items():
            point = positions[entry["labels"].get(swept, "")], estimate
            curves[method, ", ".join(others)].append(point)
    shown = [
        key
        for key in ("fidelity", "purity", "process_fidelity", "unitarity")
        if any(key in estimate for points in curves.values() for _, estimate in points)
    ]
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
    title = ["Post-selected"] if any("post_selection" in entry for entry in entries) else []
    if entries[0]["bootstrap"] or leading_entries(entries[0]):
        title.append(f"Bars are {100 * entries[0]['confidence']:g}% intervals")
    panels[0].set_title(". ".join(title))
    return figure


def _estimates(entry: dict[str, Any], spare: set[str]) -> dict[str, dict[str, Any]]:
    """The unbiased values as one more method, and the methods' own unless they are `spare`."""
    leading = leading_entries(entry)
    unbiased = {key: x["value"] for key, x in leading.items()}
    unbiased["intervals"] = {key: x["interval"] for key, x in leading.items()}
    return {UNBIASED: unbiased} | {
        method: {key: x for key, x in estimate.items() if key not in spare}
        for method, estimate in entry["estimates"].items()
    }


def _draw(axes: Axes, key: str, curves: dict[tuple[str, str], list[Any]], joined: bool) -> None:
    kinds = list(dict.fromkeys(others for _, others in curves))
    for (method, others), points in curves.items():
        points = sorted((point for point in points if key in point[1]), key=lambda point: point[0])
        if not points:
            continue
        style = line_style(method) | (
            {"color": f"C{kinds.index(others) % 10}"} if kinds[1:] else {}
        )
        style |= {} if joined else {"linestyle": "none"}
        label = ", ".join(filter(None, [method, drawable(others, _LONGEST_LABEL)]))
        if any(key in y.get("undetermined", ()) for _, y in points):
            axes.set_title("Points without a bar are not determined by their settings", loc="right")
        axes.plot([x for x, _ in points], [y[key] for _, y in points], label=label, **style)
        bars = [(x, *y["intervals"][key]) for x, y in points if key in y.get("intervals", {})]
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
    """Where 1,500 could have either mark, a sweep is taken to run one way, and else to be 1500."""
    readings = []
    for mark in ("point", "comma"):
        with suppress(InputError):
            readings.append(np.array([parse_number(text, mark) for text in texts]))
    readings = [x.real for x in readings if not x.imag.any() and np.abs(x).max() < 1e100]
    one_way = [x for x in readings if abs(np.sign(np.diff(x)).sum()) == len(x) - 1]
    return (one_way or readings)[0].tolist() if readings else None
