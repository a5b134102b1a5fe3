"""The entanglement of each pair of qubits in a register, as a map."""

import re
from collections import defaultdict
from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from qtpipe.analysis.results import marginal_label
from qtpipe.core.drawing.fonts import drawable
from qtpipe.core.drawing.style import new_figure, styled
from qtpipe.core.numerics.linalg import Array
from qtpipe.subjects.state.results import StateResult

_MOST_MAPS, _MOST_TICKS, _MOST_WITH_NUMBERS = 12, 20, 10
Pairs = dict[tuple[int, int], float]


@styled
def pairs_figure(entries: Sequence[tuple[dict[str, str], StateResult]]) -> Figure | None:
    """None unless the data sets are the pairs of a register. Other labels each get a map."""
    maps: dict[str, Pairs] = defaultdict(dict)
    name = marginal_label(labels for labels, _ in entries)
    for labels, result in entries:
        if not (bits := re.fullmatch(r"(\d+),(\d+)", labels.get(name, ""))):
            return None
        able = {k: x for k, y in result.estimates.items() if (x := y.quantity("concurrence"))}
        found = able.get("ML") or next(iter(able.values()), None)
        title = ", ".join(f"{k} = {text}" for k, text in labels.items() if k not in (name, "bits"))
        value = found.value if found and not found.undetermined else np.nan
        maps[title][int(bits[1]), int(bits[2])] = value
    values = np.array([x for pairs in maps.values() for x in pairs.values()])
    if len(maps) > _MOST_MAPS or np.isnan(values).all():
        return None
    columns = min(len(maps), 3)
    rows = -(-len(maps) // columns)
    figure = new_figure(0.7 + 5.6 * rows / columns)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, (title, pairs) in zip(panels, maps.items(), strict=False):
        image = _draw(axes, pairs, max(np.nanmax(values), 0.2), columns)
        axes.set(xlabel=name[:-1].capitalize(), ylabel=name[:-1].capitalize())
        axes.set_title(drawable(title, 40), parse_math=False)
    for axes in panels[len(maps) :]:
        axes.remove()
    figure.colorbar(image, ax=list(panels[: len(maps)]), shrink=0.8, label="Concurrence")
    note = "Shot noise can give a little concurrence to a pair that has none."
    if np.isnan(values).any():
        note += " Grey pairs are not determined by their settings."
    figure.supxlabel(note, fontsize=7, color="0.3")
    return figure


def _draw(axes: Axes, pairs: Pairs, most: float, columns: int) -> AxesImage:
    bits, places = np.unique_inverse(np.array(list(pairs)))
    first, second = places.reshape(-1, 2).T
    matrix: Array = np.full((len(bits),) * 2, np.nan)
    matrix[first, second] = matrix[second, first] = list(pairs.values())
    colours = mpl.colormaps["Blues"].with_extremes(bad="0.8")
    image = axes.imshow(matrix, cmap=colours, vmin=0, vmax=most, interpolation="nearest")
    ticks = np.arange(0, len(bits), -(-len(bits) * columns // _MOST_TICKS))
    axes.set_xticks(ticks, bits[ticks])
    axes.set_yticks(ticks, bits[ticks])
    axes.spines[:].set_visible(True)
    if len(bits) * columns <= _MOST_WITH_NUMBERS:
        for row, column in np.argwhere(~np.isnan(matrix)):
            colour = "white" if (value := matrix[row, column]) > 0.6 * most else "black"
            axes.text(column, row, f"{value:.2f}", color=colour, ha="center", va="center")
    return image
