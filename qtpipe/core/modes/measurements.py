"""A mode's data, as a table of counts with all that is known of the detector.

A measurement gives the linear map for any number of levels, so the choice of levels is the fit's.
"""

from abc import ABC, abstractmethod
from dataclasses import field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from qtpipe.core.basics.frozen import Frozen
from qtpipe.core.basics.limits import MAX_MODE_LEVELS
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.modes.maps import HeterodyneMap, HomodyneMap, ParityMap
from qtpipe.core.numerics.linalg import Array


class ModeMeasurement(Frozen, ABC):
    """`uncertain` has the standard error of each field that came from a calibration.

    It is infinite for a field that the fit is to find.
    """

    kind: ClassVar[str]
    table: Array  # (settings, outcomes)
    uncertain: dict[str, float] = field(default_factory=dict)

    @cached_property
    def shots(self) -> Array:
        """Of each setting, as a column."""
        return self.table.sum(axis=1, keepdims=True)

    @property
    def size(self) -> float:
        """The number of shots, samples or values."""
        return float(self.table.sum())

    @property
    def most_levels(self) -> int:
        """A state that needed more would lie mostly beyond the furthest point or sample."""
        return int(min(self._reach**2 + 3 * self._reach + 6, MAX_MODE_LEVELS))

    @property
    @abstractmethod
    def _reach(self) -> float:
        """As |alpha|."""

    @abstractmethod
    def map(self, levels: int) -> LinearMap: ...

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def coarse(self, table: Array) -> Array:
        """A table, added up into the cells that the fit test and the figures use."""

    @abstractmethod
    def picture(self) -> tuple[Array, Array, Array]:
        """Two coordinates and a value for each coarse cell, or for each row's first one."""

    def nudged(self, name: str, step: float) -> Self:
        return replace(self, **{name: getattr(self, name) + step})


class Homodyne(ModeMeasurement):
    """A histogram for each phase. The quadrature is `scale` times the file's value less `shift`."""

    kind = "homodyne"
    phases: Array  # of each setting, in rising order; none if the phase is random and unknown
    harmonics: Array
    edges: Array
    scale: float = 1.0
    shift: float = 0.0
    efficiency: float = 1.0

    @property
    def quadrature_edges(self) -> Array:
        return self.scale * (self.edges - self.shift)

    @cached_property
    def _centres(self) -> Array:
        return np.broadcast_to(_centres_of(self.quadrature_edges), self.table.shape)

    @property
    def _reach(self) -> float:
        return float(np.abs(self._centres[self.table > 0]).max() / np.sqrt(2 * self.efficiency))

    def map(self, levels: int) -> LinearMap:
        return HomodyneMap(levels, self.harmonics, self.quadrature_edges, self.efficiency)

    def describe(self) -> str:
        if not len(self.phases):
            return "homodyne samples at unknown phases"
        are_exact = np.abs(self.harmonics[:, -1]).min() > 0.999
        kind = "phases" if are_exact else "ranges of the phase"
        where = f"{len(self.phases)} {kind}" if len(self.phases) > 1 else "one phase"
        return f"homodyne samples at {where}"

    @cached_property
    def _starts(self) -> tuple[Array, Array]:
        rows, bins = self.table.shape
        groups = rows if self.edges.ndim > 1 else int(np.clip(self.size / 200, 1, 32))
        columns = int(np.clip(self.size / min(groups, rows) / 25, 6, 48))
        return _run_starts(rows, groups), _run_starts(bins, columns)

    def coarse(self, table: Array) -> Array:
        return _added_in_runs(table, *self._starts)

    def picture(self) -> tuple[Array, Array, Array]:
        counts, cells = self.coarse(self.table), self.coarse(np.ones(self.table.shape))
        phases = np.broadcast_to(self.phases[:, None] if len(self.phases) else 0, self.table.shape)
        step = np.diff(self._centres, axis=1)[:, :1]
        widths = cells[:1] / cells[0, 0] * self._starts[1][1] * step[self._starts[0]]
        density = counts / counts.sum(axis=1, keepdims=True) / widths
        return self.coarse(phases) / cells, self.coarse(self._centres) / cells, density


class Heterodyne(ModeMeasurement):
    """A histogram over the plane. alpha is `scale` times the file's value less its shift."""

    kind = "heterodyne"
    re_edges: Array
    im_edges: Array
    scale: float = 1.0
    re_shift: float = 0.0
    im_shift: float = 0.0
    added_noise: float = 0.0  # in photons, beyond the one that an ideal heterodyne detector has
    efficiency: float = 1.0

    @property
    def _edges(self) -> tuple[Array, Array]:
        pairs = (self.re_edges, self.re_shift), (self.im_edges, self.im_shift)
        re, im = (self.scale * (edges - shift) for edges, shift in pairs)
        return re, im

    def _as_grid(self, table: Array) -> Array:
        return table.reshape(len(self.re_edges) + 1, -1)

    @property
    def _reach(self) -> float:
        re, im = map(_centres_of, self._edges)
        squares = (re[:, None] ** 2 + im**2)[self._as_grid(self.table) > 0].max()
        # The furthest of n samples of the vacuum is at about (1 + noise) log n.
        beyond_noise = np.sqrt(squares) - np.sqrt(self.added_noise * np.log(self.size)) / 2
        return float(max(beyond_noise, 0) / np.sqrt(self.efficiency))

    def map(self, levels: int) -> LinearMap:
        re, im = (x / np.sqrt(self.efficiency) for x in self._edges)
        return HeterodyneMap(levels, re, im, (1 + self.added_noise) / self.efficiency - 1)

    def describe(self) -> str:
        return "heterodyne samples"

    def _coarse_grid(self, grid: Array) -> Array:
        side = int(np.clip(np.sqrt(self.size / 25), 4, 32))
        return _added_in_runs(grid, *(_run_starts(x, side) for x in grid.shape))

    def coarse(self, table: Array) -> Array:
        return self._coarse_grid(self._as_grid(table)).reshape(1, -1)

    def picture(self) -> tuple[Array, Array, Array]:
        re, im = np.meshgrid(*map(_centres_of, self._edges), indexing="ij")
        cells, area = (
            self._coarse_grid(np.ones(re.shape)),
            (re[1, 1] - re[0, 0]) * (im[1, 1] - im[0, 0]),
        )
        density = self._coarse_grid(self._as_grid(self.table)) / (self.size * cells * area)
        found = self._coarse_grid(re) / cells, self._coarse_grid(im) / cells, density
        x, y, values = (part.reshape(1, -1) for part in found)
        return x, y, values


class Parity(ModeMeasurement):
    """Even and odd counts at each displacement.

    Values with normal errors stand here as counts too, so that one likelihood serves both. They are
    multiplied by a small `gain`, and given as many shots as match their errors. A binomial near one
    half is then normal, and its variance is the same for all values to within `gain` squared.
    """

    kind = "parity"
    points: Array
    contrast: float = 1.0
    offset: float = 0.0
    gain: float | None = None  # None for real counts
    noise: float | None = None  # the error of each value, if it has to come from the residuals

    @classmethod
    def of_values(
        cls, points: Array, values: Array, errors: Array | None, contrast: float, offset: float
    ) -> Self:
        peak = float(np.abs(values).max())
        gain, noise = 0.1 / max(peak, abs(contrast) + abs(offset)), 0.1 * peak
        shots = np.reshape((gain * (noise if errors is None else errors)) ** -2.0, (-1, 1))
        return cls(
            table=shots * (1 + gain * np.outer(values, [1, -1])) / 2,
            points=points,
            contrast=contrast,
            offset=offset,
            gain=gain,
            noise=noise if errors is None else None,
        )

    @property
    def values(self) -> Array:
        """The mean parity that was read at each point."""
        return (self.table[:, 0] - self.table[:, 1]) / self.shots[:, 0] / (self.gain or 1)

    @property
    def size(self) -> float:
        return float(len(self.points) if self.gain else self.table.sum())

    @property
    def widest_contrast(self) -> float:
        """For a fit. With no limit, a trace of almost any state could explain almost any values."""
        if self.gain:
            return max(1.5, 3 * float(np.abs(self.values).max()))
        return 1.0 if "offset" in self.uncertain else 1 - abs(self.offset)

    def with_noise(self, noise: float) -> Self:
        """Values that have no noise at all are given that of a million shots."""
        assert self.noise
        noise = max(noise, 1e-3 * float(np.abs(self.values).max()))
        return replace(self, table=self.table * (self.noise / noise) ** 2, noise=noise)

    @property
    def _reach(self) -> float:
        return float(np.abs(self.points).max())

    def map(self, levels: int, spare: tuple[int, ...] = ()) -> LinearMap:
        gain = self.gain or 1
        return ParityMap(levels, self.points, gain * self.contrast, gain * self.offset, spare)

    def describe(self) -> str:
        what = "values of the Wigner function" if self.gain else "displaced parities"
        return f"{what} at {len(np.unique(self.points)):,} points"

    def coarse(self, table: Array) -> Array:
        return table

    def picture(self) -> tuple[Array, Array, Array]:
        wigner = 2 / np.pi * (self.values - self.offset) / self.contrast
        return self.points.real[:, None], self.points.imag[:, None], wigner[:, None]


def _centres_of(edges: Array) -> Array:
    """Of evenly spaced bins. The two that are open-ended are taken to be as wide as the others."""
    half = (edges[..., 1:2] - edges[..., :1]) / 2
    return np.concatenate([edges - half, edges[..., -1:] + half], axis=-1)


def _run_starts(count: int, most: int) -> Array:
    return np.arange(0, count, -(-count // most))


def _added_in_runs(table: Array, rows: Array, columns: Array) -> Array:
    return np.add.reduceat(np.add.reduceat(table, rows, axis=0), columns, axis=1)
