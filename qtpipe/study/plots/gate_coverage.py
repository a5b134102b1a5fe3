"""Whether a repeated gate's intervals cover the truth, how wide they are, and what faults do."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter

from qtpipe.core.drawing.style import new_figure, styled

_QUANTITIES = {
    "fidelity": "Process\nfidelity",
    "with_slow_noise": "If noise\nis slow",
    "virtual_z_fidelity": "Virtual-Z\nfidelity",
    "unitarity": "Unitarity",
    "coherent": "Coherent\nerror",
    "incoherent": "Incoherent\nerror",
    "angles": "Angles",
    "damping": "Damping",
    "dephasing": "Dephasing",
    "other": "Other\nnoise",
    "leakage": "Leakage",
    "seepage": "Seepage",
}
_COLOURS = {1: "#0072B2", 2: "#E69F00", 3: "#009E73"}
_MARKERS = "os^DvP"
_SHARES = {
    "missed": ("Fidelity's interval misses", "0.7"),
    "warned": ("Any warning", "#332288"),
    "silently_wrong": ("Misses, with no warning", "#CC3311"),
}
_WITHIN_THE_MODEL = ["none", "leakage"]
_BESIDE_THE_TITLE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.98)}
_BESIDE_THE_TITLE |= {
    "fontsize": "small",
    "handlelength": 1,
    "columnspacing": 1,
    "handletextpad": 0.4,
}


@styled
def gate_coverage_figure(table: pd.DataFrame) -> Figure:
    fidelity = table[table["quantity"] == "fidelity"]
    faulty = fidelity[~fidelity["fault"].isin(_WITHIN_THE_MODEL)]
    rows = 3 if len(faulty) else 2
    figure = new_figure(0.6 + 2.5 * rows)
    coverage, widths, *faults = figure.subplots(rows)
    _draw_coverage(coverage, table[table["fault"].isin(_WITHIN_THE_MODEL)])
    _draw_widths(widths, fidelity[fidelity["fault"] == "none"])
    for axes in faults:
        _draw_faults(axes, faulty)
    sizes = table.groupby("qubits")["data_sets"].max()
    keys = [
        _key(_COLOURS[n], "o", f"{_qubits(n)}, data sets in a cell: {x}") for n, x in sizes.items()
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))
    figure.supxlabel(
        "A point for each cell of simulated data sets. Filled points are Clifford gates, and open "
        "ones Haar-random.",
        fontsize=7,
        color="0.3",
    )
    return figure


def _draw_coverage(axes: Axes, table: pd.DataFrame) -> None:
    # A random gate has a determined angle only now and then, which is too few to judge.
    table = table[table["intervals"] >= table["data_sets"] / 2]
    shown = [name for name in _QUANTITIES if name in set(table["quantity"])]
    _scatter(axes, table, table["quantity"].map(shown.index), "coverage", "o")
    axes.axhline(0.95, color="black", linewidth=0.6)
    axes.set_xticks(range(len(shown)), [_QUANTITIES[name] for name in shown], fontsize="small")
    axes.set_ylim(min(table["coverage"].min(), 0.8) - 0.02, 1.02)
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(title="Coverage of nominal 95% intervals, where the model holds", ylabel="Coverage")


def _draw_widths(axes: Axes, table: pd.DataFrame) -> None:
    longest = table["repeats"].astype(str).str.split().str[-1].astype(int)
    groups = sorted(set(zip(table["infidelity"], longest, strict=True)))
    places = pd.Series(
        map(groups.index, zip(table["infidelity"], longest, strict=True)), table.index
    )
    keys = []
    for (error, rows), marker in zip(table.groupby("apparatus_error"), cycle(_MARKERS)):
        _scatter(axes, rows, places[rows.index], "width_over_bound", marker)
        keys.append(_key("0.3", marker, f"{100 * error:g}%"))
    heading = _key("none", "o", "Apparatus error:")
    axes.legend(handles=[heading, *keys], ncols=1 + len(keys), **_BESIDE_THE_TITLE)
    axes.axhline(1, color="black", linewidth=0.6)
    _label_in_groups(axes, [(f"{x:g}", str(repeats)) for x, repeats in groups])
    axes.set(
        title="Width of the fidelity's interval",
        ylabel="Width / Cramér-Rao width",
        yscale="log",
    )
    axes.set_xlabel("Repeats in the longest run, and infidelity", labelpad=14)
    is_narrow = np.ptp(np.log10(axes.get_ylim())) < 2.5
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="y")


def _draw_faults(axes: Axes, table: pd.DataFrame) -> None:
    keys = ["fault", "strength", "qubits"]
    shares = table.assign(missed=1 - table["coverage"]).groupby(keys)[list(_SHARES)].mean()
    for offset, (column, (label, colour)) in enumerate(_SHARES.items(), -1):
        places = np.arange(len(shares)) + 0.27 * offset
        axes.bar(places, shares[column], 0.27, color=colour, label=label)
    names = [(x.replace("_", " ").capitalize(), f"{size:g}\n{n}") for x, size, n in shares.index]
    _label_in_groups(axes, names)
    axes.legend(ncols=len(_SHARES), **_BESIDE_THE_TITLE)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(title="With a fault outside the model", ylabel="Share of data sets", ylim=(0, 1.02))
    axes.set_xlabel("Strength, qubits and fault", labelpad=14)
    axes.grid(axis="y")


def _scatter(axes: Axes, table: pd.DataFrame, places: pd.Series, column: str, marker: str) -> None:
    """Each number of qubits has its own strip around a place."""
    sizes, rng = sorted(set(table["qubits"])), np.random.default_rng(ord(marker))
    for (qubits, gate), rows in table.groupby(["qubits", "gate"]):
        within = sizes.index(qubits) + 0.5 + rng.uniform(-0.35, 0.35, len(rows))
        x, colour = places[rows.index] + 0.7 * (within / len(sizes) - 0.5), _COLOURS[qubits]
        face = "none" if gate == "random" else colour
        axes.plot(x, rows[column], marker, color=colour, markerfacecolor=face, markersize=3)


def _label_in_groups(axes: Axes, names: list[tuple[str, str]]) -> None:
    """A tick for each (group, name), and each group's name once below its ticks."""
    axes.set_xticks(range(len(names)), [name for _, name in names], fontsize="x-small")
    axes.set_xlim(-0.5, len(names) - 0.5)
    below = 0, -9 - 8 * len(names[0][1].splitlines())
    for group in dict(names):
        own = [place for place, (x, _) in enumerate(names) if x == group]
        anchor = (own[0] + own[-1]) / 2, 0
        style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "top"}
        axes.annotate(group, anchor, below, xycoords=("data", "axes fraction"), **style)
        if own[0]:
            axes.axvline(own[0] - 0.5, color="0.8", linewidth=0.6)


def _key(colour: str, marker: str, label: str) -> Line2D:
    return Line2D([], [], color=colour, marker=marker, linestyle="none", label=label)


def _qubits(number: int) -> str:
    return "1 qubit" if number == 1 else f"{number} qubits"
