"""The pictures that papers print: bars of the matrix, bars of Pauli strings, the Bloch sphere."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qtpipe.analysis.dense.figures import basis_ticks
from qtpipe.core.drawing.style import new_figure, styled
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import notable_strings, pauli_expectations, pauli_index
from qtpipe.subjects.state.results import PauliValues
from qtpipe.subjects.state.solids import OutlinedBars

_POSITIVE, _NEGATIVE, _ZERO = "#74C3EF", "#F5B130", "#E4E9ED"
_MOST_BARS = 1024
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])


@styled
def bars_figure(rho: Array, title: str, target: Array | None, levels: str) -> Figure:
    """The real and the imaginary part in three dimensions, with the target as an outline."""
    d, figure = len(rho), new_figure(3.4)
    figure.set_layout_engine("none")  # it misjudges the size of three-dimensional axes
    panels = figure.add_gridspec(1, 2, left=0.05, right=0.94, bottom=0.12, top=0.89, wspace=0.2)
    both = np.array([rho] if target is None else [rho, target])
    tallest = np.abs(both.view(float)).max()
    low, high = min(both.view(float).min(), 0), max(both.view(float).max(), 0.2 * tallest)
    # Among many entries a bar of true width would be too thin to see.
    width, least, omitted = max(0.7, d / 40), 0.02 * tallest, False
    for index, (name, part) in enumerate((("real", np.real), ("imaginary", np.imag))):
        axes: Any = figure.add_subplot(
            panels[index], projection="3d", proj_type="ortho", computed_zorder=False
        )
        heights = _tallest(part(rho), least if rho.size > _MOST_BARS else -1)
        omitted |= bool(np.isnan(heights).any())
        outlines = np.full((d, d), np.nan) if target is None else _tallest(part(target), least)
        drawn = ~(np.isnan(heights) & np.isnan(outlines))
        signs = np.sign(heights[drawn]) * (np.abs(heights[drawn]) > 0.005 * tallest)
        colours = to_rgba_array([_ZERO, _POSITIVE, _NEGATIVE])[np.nan_to_num(signs).astype(int), :3]
        floor = np.column_stack([_CORNERS * d - 0.5, np.zeros(5)])
        axes.plot(*floor.T, color="0.6", linewidth=0.5, zorder=0)
        bars = OutlinedBars(np.argwhere(drawn), heights[drawn], outlines[drawn], colours, width)
        axes.add_artist(bars)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_pane_color("none")
            axis.set_rotate_label(False)
        ticks, labels = basis_ticks(d, levels, 9 if d <= 9 else 4)
        axes.set(xlim=(-0.5, d - 0.5), ylim=(-0.5, d - 0.5), zlim=(low, high))
        axes.set_xticks(ticks, labels, ha="left" if d > 4 else "center", va="center")
        beside: Any = {"ha": "right", "va": "top" if d > 16 else "center"} if d > 4 else {}
        axes.set_yticks(ticks, labels, **{"ha": "center", "va": "center"} | beside)
        room = -4 if d <= 4 else 2.5 * len(labels[-1]) - 7
        axes.set_xlabel("Row", fontsize=7, labelpad=room)
        axes.set_ylabel("Column", fontsize=7, labelpad=room)
        axes.zaxis.set_major_locator(MaxNLocator(5))
        axes.tick_params(labelsize=6.5 if d <= 4 else 5.5, pad=-1)
        axes.tick_params(axis="z", labelsize=6.5, pad=2)
        axes.view_init(24, 32)
        axes.set_box_aspect((1, 1, 0.72), zoom=1)
        axes.set_title(f"{title}, {name} part", loc="center", y=0.98)
    notes = ["Orange bars are negative, and grey ones nearly zero."]
    if target is not None:
        notes.append("The outline is the target.")
    if omitted:
        notes.append(f"Entries below {least:.1g} are left out.")
    figure.supxlabel(" ".join(notes), fontsize=7, color="0.3")
    return figure


def _tallest(values: Array, least: float) -> Array:
    """With NaN for the entries that are too small, or too many, to draw."""
    order = np.argsort(-np.abs(values), axis=None)[: 4 * _MOST_BARS]
    kept, chosen = np.full(values.shape, np.nan), order[np.abs(values.flat[order]) > least]
    kept.flat[chosen] = values.flat[chosen]
    return kept


@styled
def paulis_figure(
    rho: Array, title: str, target: Array | None, measured: PauliValues | None, confidence: float
) -> Figure:
    names = measured.names if measured else notable_strings(rho, target)[0]
    figure = new_figure(3.0)
    axes, x, indices = figure.subplots(), np.arange(len(names)), list(map(pauli_index, names))
    axes.bar(x, pauli_expectations(rho[None])[0, indices], 0.75, color=_POSITIVE, label=title)
    if target is not None:
        ideal = pauli_expectations(target[None])[0, indices]
        axes.bar(x, ideal, 0.75, fill=False, linewidth=0.6, label="Target")
    if measured and (known := [i for i, x in enumerate(measured.values) if x is not None]):
        level = f"{100 * confidence:g}% interval{', all at once' if measured.simultaneous else ''}"
        values = [x for x in measured.values if x is not None]
        axes.plot(known, values, "o", color="#882255", markersize=2, label=f"Measured, {level}")
        low, high = np.transpose([x for x in measured.intervals if x])
        axes.vlines(known, low, high, "#882255")
    axes.axhline(0, color="0.4", linewidth=0.6)
    small = {"rotation": 90, "fontsize": 6} if sum(map(len, names)) > 40 else {}
    axes.set_xticks(x, names, family="monospace", **small)  # type: ignore[arg-type]
    axes.set(ylabel="Expectation value", xlim=(-0.7, len(x) - 0.3))
    if len(names) < len(rho) ** 2 - 1:
        axes.set_xlabel(f"The {len(names)} largest of {len(rho) ** 2 - 1:,} Pauli strings")
    axes.use_sticky_edges = False
    figure.legend(loc="outside upper center", ncols=3)
    return figure


@styled
def bloch_figure(rho: Array, title: str, target: Array | None, levels: str) -> Figure:
    figure = new_figure(3.9, 4.2)
    axes: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    angle, sphere = np.linspace(0, 2 * np.pi, 121), np.linspace(0, np.pi, 31)[:, None]
    ring = np.array([np.cos(angle), np.sin(angle), 0 * angle])
    surface = np.sin(sphere) * ring[0], np.sin(sphere) * ring[1], np.cos(sphere) + ring[2]
    axes.plot_surface(*surface, color="0.85", alpha=0.15, linewidth=0, shade=False)
    ends = ("D A H+iV H−iV H V" if levels == "HV" else "|+⟩ |−⟩ |+i⟩ |−i⟩ |0⟩ |1⟩").split()
    for index, axis in enumerate(np.eye(3)):
        axes.plot(*np.roll(ring, index, axis=0), color="0.7", linewidth=0.5)
        axes.plot(*np.outer(axis, [-1, 1]), color="0.5", linewidth=0.5)
        for sign, name in zip((1, -1), ends[2 * index :], strict=False):
            axes.text(*sign * axis * (1.2 if index else 1.35), name, ha="center", va="center")
    for state, name, colour in ((target, "Target", "black"), (rho, title, "#0072B2")):
        if state is not None:
            tip = pauli_expectations(state[None])[0, 1:]
            label = f"{name}: ({', '.join(f'{round(x, 3) + 0.0:.3f}' for x in tip)})"
            look = {"markerfacecolor": "none", "markersize": 9} if state is target else {}
            path = np.outer(tip, [0, 1])
            axes.plot(*path, "-o", color=colour, markevery=[1], label=label, **look)
    axes.plot([tip[0], tip[0], 0], [tip[1], tip[1], 0], [tip[2], 0, 0], ":", color="#0072B2")
    axes.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    axes.set_box_aspect((1, 1, 1), zoom=1.35)
    axes.view_init(18, 28)
    axes.set_axis_off()
    figure.legend(loc="outside lower center", title="Bloch vector (x, y, z)")
    return figure
