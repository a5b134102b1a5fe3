"""Bars in three dimensions, each with an outline, drawn so that near ones hide far ones.

Matplotlib sorts faces by their centres and draws lines over all of them, so an outline's hidden
edges would show. Bars on a grid need no such sorting: it is enough to paint them from the back.
"""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from mpl_toolkits.mplot3d.proj3d import proj_transform

from qtpipe.core.numerics.linalg import Array

# The corners of a bar's base, with the viewer towards (+, +): far, left, near and right.
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_FAR, _LEFT, _NEAR, _RIGHT = range(4)
_SIDE_SHADES = 0.9, 0.76  # light enough to keep their hue in print
_MOST_WITH_UPRIGHTS = 32  # more outlines than this would hide everything


class OutlinedBars(PolyCollection):
    """For an orthographic Axes3D. A height or an outline of NaN is not drawn."""

    def __init__(
        self, places: Array, heights: Array, outlines: Array, colours: Array, width: float
    ) -> None:
        super().__init__([], closed=False, joinstyle="round", capstyle="round")
        self._bars, self._width = (places, heights, outlines, colours), width
        self._has_uprights = np.count_nonzero(~np.isnan(outlines)) <= _MOST_WITH_UPRIGHTS

    def do_3d_projection(self) -> float:
        """Axes3D calls this before each drawing, so the picture follows a turn of the view."""
        axes: Any = self.axes
        toward = np.where(np.cos(np.radians([axes.azim, axes.azim - 90])) < 0, -1, 1)
        pieces = []
        for index in np.argsort(self._bars[0] @ toward, kind="stable"):
            place, height, outline, colour = (values[index] for values in self._bars)
            base = place + self._width * toward * _CORNERS
            behind, in_front = self._edges(base, outline)
            pieces += [*behind, *self._faces(base, height, colour, axes.elev >= 0), *in_front]
        if pieces:
            points, faces, edges, widths = zip(*pieces, strict=True)
            x, y, _ = proj_transform(*np.concatenate(points).T, axes.M)
            self.set_verts(np.split(np.c_[x, y], np.cumsum([*map(len, points)])[:-1]), closed=False)
            self.set(facecolor=faces, edgecolor=edges, linewidth=widths)
        return 0.0

    def _faces(self, base: Array, height: float, colour: Array, from_above: bool) -> list[Any]:
        if np.isnan(height):
            return []
        cap = max(height, 0) if from_above else min(height, 0)
        faces = [(_path(base, [0, 1, 2, 3, 0], [cap] * 5), colour)]
        for side, shade in zip((_LEFT, _RIGHT), _SIDE_SHADES, strict=True):
            corners = [_NEAR, side, side, _NEAR, _NEAR]
            faces.append((_path(base, corners, [0, 0, height, height, 0]), shade * colour))
        return [(points, (*shaded, 1), (*0.7 * colour, 1), 0.2) for points, shaded in faces]

    def _edges(self, base: Array, height: float) -> tuple[list[Any], list[Any]]:
        """Those of an outline that its own bar may hide, and those that it cannot."""
        if np.isnan(height):
            return [], []
        behind = [_path(base, [_LEFT, _FAR, _RIGHT], [height] * 3)]
        in_front = [_path(base, [_LEFT, _NEAR, _RIGHT], [height] * 3)]
        if self._has_uprights:
            behind.append(_path(base, [_FAR] * 2, [0, height]))
            in_front += [_path(base, [x] * 2, [0, height]) for x in (_LEFT, _NEAR, _RIGHT)]
        look = (0, 0, 0, 0), (0, 0, 0, 1), 0.5
        return [(x, *look) for x in behind], [(x, *look) for x in in_front]


def _path(base: Array, corners: list[int], heights: list[float]) -> Array:
    return np.column_stack([base[corners], heights])
