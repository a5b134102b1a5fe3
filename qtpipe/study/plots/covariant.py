"""The covariant measurement: simulation against the paper's asymptotic predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qtpipe.core.drawing.palette import look
from qtpipe.core.drawing.style import PAGE_WIDTH, line_style, new_figure, styled
from qtpipe.core.states.losses import LOSSES
from qtpipe.core.theory.asymptotics import ls_risk, pls_risk, semicircle
from qtpipe.data.storage.hdf5 import Record


@styled
def wigner_figure(record: Record) -> Figure:
    qubits, samples, runs = (record.parameters[key] for key in ("qubits", "samples", "runs"))
    figure = new_figure(3.2)
    for index, rank in enumerate(record.parameters["ranks"]):
        axes = figure.add_subplot(1, 2, index + 1)
        values = record["noise_spectrum"][:, index]
        size = np.isfinite(values[0]).sum()
        x = 2.2 * np.sqrt(size / samples) * np.linspace(-1, 1, 801)
        colour = look("LS").colour
        bars: dict[str, Any] = {
            "color": colour,
            "alpha": 0.55,
            "edgecolor": "white",
            "linewidth": 0.4,
        }
        bins = np.linspace(x[0], x[-1], 23).tolist()
        axes.hist(values[np.isfinite(values)], bins, density=True, label="LS, simulated", **bars)
        axes.plot(x, semicircle(x, size, samples), "k", label="Semicircle law")
        block = "the error" if size == 2**qubits else r"the error block $C/\sqrt{N}$"
        axes.set_title(f"({'ab'[index]}) n = {qubits}, rank {rank}, N = {samples:,}")
        axes.set(xlabel=f"Eigenvalue of {block}", ylabel="Density")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.supxlabel(f"Covariant measurement; {runs} runs pooled.", fontsize=7, color="0.3")
    return figure


@styled
def asymptotics_figure(records: Sequence[Record]) -> Figure:
    figure = new_figure(5.8, max(PAGE_WIDTH, 3.3 * len(records)))
    grid = figure.subplots(2, len(records), squeeze=False)
    predictions = {"LS": ls_risk, "PLS": pls_risk}
    for index, ((row, column), axes) in enumerate(np.ndenumerate(grid)):
        record, loss = records[column], ("frobenius", "bures")[row]
        qubits, samples, ranks = (record.parameters[key] for key in ("qubits", "samples", "ranks"))
        for method in ("LS", "PLS")[row:]:
            values = record[f"{method}_{loss}"]
            error = values.std(axis=0) / np.sqrt(max(len(values) - 1, 1))
            style = line_style(method) | {"linestyle": "none", "markersize": 2.8}
            axes.errorbar(ranks, values.mean(axis=0), error, label=method, elinewidth=0.6, **style)
            predicted = [predictions[method](loss, 2**qubits, rank, samples) for rank in ranks]
            axes.plot(ranks, predicted, "k:", label="Prediction", linewidth=1.2, zorder=3)
        axes.set_title(f"({chr(ord('a') + index)}) n = {qubits}, N = {samples:,}")
        axes.set(xlabel="Rank", ylabel=LOSSES[loss].label, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 4, 8, 10]))
        axes.grid(axis="y")
    handles, labels = grid[0, 0].get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=3)
    note = (
        "Covariant measurement. Mean of simulated runs ± standard error. "
        "The ranks of one run share their samples.\n"
        r"The PLS predictions assume $N \gg r^2 d$, which fails at the higher ranks."
    )
    figure.supxlabel(note, fontsize=7, color="0.3")
    return figure
