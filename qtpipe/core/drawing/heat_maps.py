"""A real matrix as colours, from blue for negative entries to red for positive ones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from qtpipe.core.numerics.linalg import Array

_MOST_NUMBERED_ROWS = 4  # in a larger matrix the numbers would not fit their squares


def signed_heat_map(axes: Axes, values: Array, limit: float, font_size: float) -> AxesImage:
    """On a scale from -limit to limit. A small matrix also shows its numbers, in `font_size`."""
    image = axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest")
    axes.spines[:].set_visible(True)
    if len(values) <= _MOST_NUMBERED_ROWS:
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if abs(value) > 0.6 * limit else "black"
            text = f"{round(value, 3) + 0.0:.3f}"  # the sum turns -0.0 into 0.0
            axes.text(column, row, text, color=colour, ha="center", va="center", fontsize=font_size)
    return image
