"""The coverage of the report's intervals, and their widths, cell by cell."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from qtpipe.core.drawing.style import new_figure, styled

_NAMES = {
    "unbiased_fidelity": "Unbiased\nfidelity",
    "fidelity": "Fidelity,\npure",
    "mixed_fidelity": "Fidelity,\nmixed",
    "ls_fidelity": "LS\nfidelity",
    "purity": "Purity",
    "entropy": "Entropy",
    "concurrence": "Concur-\nrence",
    "negativity": "Nega-\ntivity",
    "eigenvalue": "Eigen-\nvalues",
    "real": "Entries,\nreal",
    "imag": "Entries,\nimag.",
    "transfer": "Transfer matrix,\nall entries",
    "transfer_worst": "Transfer matrix,\nworst entry",
}
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#332288", "#999933")
# Where ML hardly strays, as for an eigenvalue of zero, the ratio has no limit.
_LARGEST_RATIO = 50


@styled
def coverage_figure(table: pd.DataFrame) -> Figure:
    """A point for each cell, method and quantity; for eigenvalues, the worst covered of a cell."""
    table = table.assign(quantity=table["quantity"].str.replace(r"_\d+$", "", regex=True))
    keys = ["quantity", "qubits", "shots", "design", "state", "method"]
    cells = table.groupby(keys, as_index=False).agg(
        coverage=("coverage", "min"), width=("width", "mean"), ratio=("width_ratio", "median")
    )
    shown = [name for name in _NAMES if name in set(cells["quantity"])]
    cells = cells[cells["quantity"].isin(shown)]
    figure = new_figure(7.4)
    top, middle, bottom = figure.subplots(3, sharex=True)
    sizes, fewest = sorted(cells["qubits"].unique()), cells["shots"].min()
    for (qubits, is_fewest), rows in cells.groupby(["qubits", cells["shots"] == fewest]):
        order, colour = sizes.index(qubits), _COLOURS[sizes.index(qubits)]
        jitter = np.linspace(-0.25, 0.25, len(rows))[
            np.random.default_rng(0).permutation(len(rows))
        ]
        x = rows["quantity"].map(shown.index) + 0.8 * ((order + 0.5 + jitter) / len(sizes) - 0.5)
        style = {
            "color": colour,
            "markerfacecolor": colour if is_fewest else "none",
            "markersize": 2.6,
        }
        label = "1 qubit" if qubits == 1 else f"{qubits} qubits"
        top.plot(x, rows["coverage"], "o", label=label if is_fewest else None, **style)
        middle.plot(x, rows["width"], "o", **style)
        bottom.plot(x, rows["ratio"].clip(upper=_LARGEST_RATIO), "o", **style)
    top.axhline(0.95, color="black", linewidth=0.6)
    top.axhline(0.90, color="black", linewidth=0.6, linestyle=":")
    top.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    top.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    top.set(ylabel="Coverage of nominal 95% intervals")
    middle.set(ylabel="Mean width", yscale="log")
    middle.grid(axis="y")
    bottom.axhline(1, color="black", linewidth=0.6)
    bottom.set(ylabel="Width / 95% range of ML's errors", yscale="log", ylim=(0.5, 60))
    ticks = [0.5, 1, 2, 5, 10, 20]
    bottom.set_yticks([*ticks, _LARGEST_RATIO], [*map(str, ticks), f"≥{_LARGEST_RATIO}"])
    bottom.set_xticks(range(len(shown)), [_NAMES[name] for name in shown])
    bottom.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=len(sizes), markerscale=1.8)
    runs = " or ".join(
        map(str, sorted(table.groupby("qubits")["runs"].max().unique(), reverse=True))
    )
    worst = ""
    if "eigenvalue" in shown:
        worst = " The coverage of eigenvalues is that of a cell's worst one."
    figure.supxlabel(
        f"A point for each cell and method, from {runs} simulated data sets.\nFilled points have "
        f"{fewest:,} shots per setting, and open ones more.{worst}",
        fontsize=7,
        color="0.3",
    )
    return figure
