"""The coverage of the report's intervals, and their widths, cell by cell."""

from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from qtpipe.core.drawing.style import PAGE_WIDTH, new_figure, styled
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.study.plots.page import CAUTION, chosen_width
from qtpipe.study.plots.panels import label_of
from qtpipe.study.stages.variants import base_name

_NAMES = {
    "unbiased_fidelity": "Unbiased\nfidelity",
    "fidelity": "Fidelity,\npure",
    "mixed_fidelity": "Fidelity,\nmixed",
    "ls_fidelity": "LS\nfidelity",
    "purity": "Purity",
    "entropy": "Entropy",
    "concurrence": "Concur-\nrence",
    "negativity": "Nega-\ntivity",
    "unitarity": "Unitarity",
    "eigenvalue": "Eigen-\nvalues",
    "real": "Entries,\nreal",
    "imag": "Entries,\nimag.",
    "transfer": "Transfer matrix,\nall entries",
    "transfer_worst": "Transfer matrix,\nworst entry",
}
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#332288", "#999933")
_OURS = "qtpipe"
_POINTS = {"markersize": 2.6, "linestyle": "none"}
# Where ML hardly strays, as for an eigenvalue of zero, the ratio has no limit.
_SMALLEST_RATIO, _LARGEST_RATIO = 0.05, 50


@styled
def coverage_figure(table: pd.DataFrame) -> Figure:
    """A point for each cell, method and quantity; for eigenvalues, the worst covered of a cell.

    Each quantity has a strip for each size. With plug-ins, each of them has a set of such strips.
    """
    table = table.assign(
        quantity=table["quantity"].str.replace(r"_\d+$", "", regex=True),
        source=[*map(_source, table["method"], table["intervals"])],
    )
    keys = ["quantity", "qubits", "shots", "design", "state", "method", "source"]
    cells = table.groupby(keys, as_index=False).agg(
        coverage=("coverage", "min"), width=("width", "mean"), ratio=("width_ratio", "median")
    )
    shown = [name for name in _NAMES if name in set(cells["quantity"])]
    cells = cells[cells["quantity"].isin(shown)]
    cells = cells.assign(ratio=cells["ratio"].clip(_SMALLEST_RATIO, _LARGEST_RATIO))
    figure = new_figure(7.4, chosen_width() or PAGE_WIDTH)
    top, middle, bottom = panels = figure.subplots(3, sharex=True)
    sizes, fewest = sorted(cells["qubits"].unique()), cells["shots"].min()
    sources = list(dict.fromkeys([_OURS, *table["source"]]))
    looks = _looks(sources, sizes)
    groups = cells.groupby(["source", "qubits", cells["shots"] == fewest])
    for (source, qubits, is_fewest), rows in groups:
        strip = sources.index(source) * len(sizes) + sizes.index(qubits)
        jitter = np.random.default_rng(0).permutation(np.linspace(-0.25, 0.25, len(rows)))
        place = (strip + 0.5 + jitter) / (len(sources) * len(sizes))
        x = rows["quantity"].map(shown.index) + 0.8 * (place - 0.5)
        style = looks[source, qubits] | ({} if is_fewest else {"markerfacecolor": "none"})
        top.plot(x, rows["coverage"], **style)
        middle.plot(x, rows["width"], **style)
        bottom.plot(x, rows["ratio"], **style)
    _label_axes(top, middle, bottom, shown, cells["ratio"].min())
    for axes in panels if sources[1:] else ():
        for index in range(1, len(shown), 2):
            axes.axvspan(index - 0.5, index + 0.5, color="0.95", linewidth=0, zorder=0)
    _add_key(figure, {x["label"]: Line2D([], [], **x) for x in looks.values()})
    if _inches(8) * len(shown) > figure.get_figwidth() - 1:
        bottom.tick_params(axis="x", labelrotation=90)
    figure.supxlabel(_footnote(table, shown, sizes if sources[1:] else []), fontsize="small")
    return figure


def _inches(letters: int) -> float:
    return float(0.56 * letters * mpl.rcParams["font.size"] / 72)


def _add_key(figure: Figure, handles: dict[str, Line2D]) -> None:
    """In as many columns as fit. The figure grows by each further row."""
    columns = max(int(figure.get_figwidth() / _inches(8 + max(map(len, handles)))), 1)
    layout = {"ncols": min(columns, len(handles)), "markerscale": 1.8}
    figure.legend(handles=list(handles.values()), loc="outside upper center", **layout)
    figure.set_figheight(figure.get_figheight() + (len(handles) - 1) // columns * _inches(3))


def _source(method: str, intervals: str) -> str:
    if base_name(method) in ESTIMATORS:
        return _OURS
    whose = "its own intervals" if intervals == "plug-in" else "ML's intervals, stretched"
    return f"{label_of(method)}: {whose}"


def _looks(sources: list[str], sizes: list[int]) -> dict[tuple[str, int], dict[str, Any]]:
    """The colour tells the sources apart if there are several, and otherwise the sizes."""
    looks = {}
    for source, own, marker in zip(sources, cycle(_COLOURS), cycle("oD^svP<")):
        for qubits, colour in zip(sizes, _COLOURS, strict=False):
            label = "1 qubit" if qubits == 1 else f"{qubits} qubits"
            shade, name = (own, source) if sources[1:] else (colour, label)
            looks[source, qubits] = {"color": shade, "label": name, "marker": marker} | _POINTS
    return looks


def _label_axes(
    top: Axes, middle: Axes, bottom: Axes, shown: list[str], least_ratio: float
) -> None:
    top.axhline(0.95, color="black", linewidth=0.6)
    top.axhline(0.90, color="black", linewidth=0.6, linestyle=":")
    top.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    top.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    top.set(ylabel="Coverage of 95% intervals")
    middle.set(ylabel="Mean width", yscale="log")
    middle.grid(axis="y")
    bottom.axhline(1, color="black", linewidth=0.6)
    floor = min(0.5, 0.8 * least_ratio)
    bottom.set(ylabel="Width / 95% range\nof ML's errors", yscale="log", ylim=(floor, 60))
    ticks = [
        x for x in (_SMALLEST_RATIO, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, _LARGEST_RATIO) if x >= floor
    ]
    ends = {_SMALLEST_RATIO: "≤", _LARGEST_RATIO: "≥"}
    bottom.set_yticks(ticks, [f"{ends.get(x, '')}{x}" for x in ticks])
    bottom.set_xticks(range(len(shown)), [_NAMES[name] for name in shown])
    bottom.set_xlim(-0.5, len(shown) - 0.5)
    bottom.grid(axis="y")


def _footnote(table: pd.DataFrame, shown: list[str], unlabelled_sizes: list[int]) -> str:
    most = table.groupby("qubits")["runs"].transform("max")
    runs = " or ".join(map(str, sorted(most.unique(), reverse=True)))
    notes = [f"A point for each cell and method, from {runs} simulated data sets."]
    if table["shots"].nunique() > 1:
        fewest = table["shots"].min()
        notes.append(f"Filled points have {fewest:,} shots per setting, and open ones more.")
    else:
        notes.append(f"Each setting has {table['shots'].min():,} shots.")
    if sizes := ", ".join(map(str, unlabelled_sizes)):
        order = "Within each colour, from left to right, the" if unlabelled_sizes[1:] else "The"
        notes.append(f"{order} number of qubits is {sizes}.")
    notes.append("The lines mark 95% and, dotted, 90%.")
    if "eigenvalue" in shown:
        notes.append("The coverage of eigenvalues is that of a cell's worst one.")
    if (table["runs"] < most).any():
        notes.append(
            f"\n{CAUTION}data sets with no interval are left out; see 'runs' in the table."
        )
    return " ".join(notes)
