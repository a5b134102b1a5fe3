"""The convex functions that the estimators minimise, in units of total log-likelihood.

Each holds a batch of data sets, and its methods take one matrix for each data set.
"""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.native.problem import Problem
from qtpipe.core.numerics.linalg import Array, add_identity, dagger, each, inner, trace

# Far below any probability that matters, and far enough above zero that counts / p^2 is finite.
_LEAST_PROBABILITY = 1e-30


class Objective(Protocol):
    @property
    def map(self) -> LinearMap: ...

    @property
    def input_dimension(self) -> int:
        """The input dimension of the channels over which it is minimised, or 1 for states."""

    @property
    def scale(self) -> Array:
        """The size of the terms that make up the gradient, which sets its rounding error."""

    @property
    def compiled(self) -> Problem | None:
        """The same objective in the compiled core, if that can serve it."""

    def gradient(self, rho: Array) -> Array: ...

    def curvature(self, rho: Array) -> Array:
        """A positive matrix that tells how sharply the function curves along each vector."""

    def select(self, rows: Array) -> Self: ...


def log_likelihood(counts: Array, probabilities: Array) -> Array:
    """sum(counts * log p), for each data set."""
    return inner(counts, np.log(np.maximum(probabilities, _LEAST_PROBABILITY)))


@dataclass(frozen=True)
class NegativeLogLikelihood:
    """-sum(counts log p) + Tr(tilt rho). With a `tilt`, one table of counts may serve all rows."""

    map: LinearMap
    scale: Array
    compiled: Problem | None
    arranged_counts: Array  # for NumPy
    tilt: Array | None = None

    @classmethod
    def of(cls, linear_map: LinearMap, counts: Array, tilt: Array | None = None) -> Self:
        rows = len(counts if tilt is None else tilt)
        scale = counts.sum(axis=(1, 2), dtype=float) * np.ones(rows)
        compiled = Problem.of(linear_map, counts, np.ones(rows), tilt, squares=False)
        arranged = np.empty(1) if compiled else linear_map.arrange(counts)
        return cls(
            linear_map,
            scale,
            compiled,
            np.broadcast_to(arranged, (rows, *arranged.shape[1:])),
            tilt,
        )

    @property
    def input_dimension(self) -> int:
        return self.map.input_dimension

    def gradient(self, rho: Array) -> Array:
        if self.compiled:
            return self.compiled.evaluate(rho)
        pulled = self.map.pull_back(rho, _ratio, self.arranged_counts)
        return -pulled if self.tilt is None else self.tilt - pulled

    def curvature(self, rho: Array) -> Array:
        if self.compiled:
            return self.compiled.evaluate(rho, curvature=True)
        curvatures = self.map.pull_back(rho, _ratio_to_square, self.arranged_counts)
        return curvatures / self.map.outcomes

    def gradient_on(self, root: Array) -> Array:
        """gradient(root root*) @ root."""
        pulled = self.map.pull_back_factor(root, _ratio, self.arranged_counts)
        return -pulled if self.tilt is None else self.tilt @ root - pulled

    def curvature_on(self, root: Array) -> Array:
        curvatures = self.map.pull_back_factor(root, _ratio_to_square, self.arranged_counts)
        return curvatures / self.map.outcomes

    def select(self, rows: Array) -> Self:
        if len(rows) == len(self.scale):
            return self
        return replace(
            self,
            scale=self.scale[rows],
            compiled=self.compiled and self.compiled.select(rows),
            arranged_counts=self.arranged_counts[rows],
            tilt=None if self.tilt is None else self.tilt[rows],
        )


@dataclass(frozen=True)
class WeightedSquares:
    """sum(weights * (p - frequencies)^2) / 2, with a weight per outcome or one per data set."""

    map: LinearMap
    weights: Array
    pull: Array
    curvatures: Array
    compiled: Problem | None

    @classmethod
    def of(cls, linear_map: LinearMap, frequencies: Array, weights: Array) -> Self:
        if weights.ndim == 1:
            pull = linear_map.adjoint(frequencies) * each(weights)
            curvatures = each(weights * linear_map.settings) * np.eye(linear_map.dimension)
            ones = np.ones((1, *frequencies.shape[1:]), np.uint16)
            compiled = Problem.of(linear_map, ones, weights, -pull, squares=True)
        else:
            pull, curvatures = (
                linear_map.adjoint(frequencies * weights),
                linear_map.adjoint(weights),
            )
            compiled = Problem.of(linear_map, weights, np.ones(len(pull)), -pull, squares=True)
            weights = np.empty((len(pull), 0)) if compiled else linear_map.arrange(weights)
        return cls(linear_map, weights, pull, curvatures / linear_map.outcomes, compiled)

    @property
    def input_dimension(self) -> int:
        return self.map.input_dimension

    @property
    def scale(self) -> Array:
        return trace(self.curvatures) / self.map.dimension

    def hessian(self, matrix: Array) -> Array:
        if self.compiled:
            return self.compiled.without_linear_term().evaluate(matrix)
        if self.weights.ndim == 1:
            return each(self.weights) * self.map.gram(matrix)
        return self.map.pull_back(matrix, _product, self.weights)

    def gradient(self, rho: Array) -> Array:
        return self.hessian(rho) - self.pull

    def curvature(self, rho: Array) -> Array:
        return self.curvatures

    def select(self, rows: Array) -> Self:
        if len(rows) == len(self.pull):
            return self
        parts = {name: getattr(self, name)[rows] for name in ("weights", "pull", "curvatures")}
        return replace(self, **parts, compiled=self.compiled and self.compiled.select(rows))


@dataclass(frozen=True)
class Whitened:
    """An objective of W* rho W, scaled to trace one, as a function of the channel rho.

    Single projectors are fitted in such a frame, where preserving the trace is no simple rule.
    """

    framed: NegativeLogLikelihood
    whitening: Array
    input_dimension: int
    compiled: None = None

    @property
    def map(self) -> LinearMap:
        return self.framed.map

    @property
    def scale(self) -> Array:
        return self.framed.scale

    def gradient(self, rho: Array) -> Array:
        state, rate = self._in_frame(rho)
        gradient = self.framed.gradient(state)
        return self._from_frame(add_identity(gradient, -inner(gradient, state)), rate)

    def curvature(self, rho: Array) -> Array:
        state, rate = self._in_frame(rho)
        return self._from_frame(self.framed.curvature(state), rate)

    def select(self, rows: Array) -> Self:
        return replace(self, framed=self.framed.select(rows))

    def _in_frame(self, rho: Array) -> tuple[Array, Array]:
        matrix = dagger(self.whitening) @ rho @ self.whitening
        return matrix / each(rate := trace(matrix)), rate

    def _from_frame(self, matrix: Array, rate: Array) -> Array:
        return self.whitening @ matrix @ dagger(self.whitening) / each(rate)


def _floored(probabilities: Array) -> Array:
    return np.maximum(probabilities, _LEAST_PROBABILITY, out=probabilities)


def _ratio(probabilities: Array, counts: Array) -> Array:
    return np.divide(counts, _floored(probabilities), out=probabilities)


def _ratio_to_square(probabilities: Array, counts: Array) -> Array:
    squares = np.square(_floored(probabilities), out=probabilities)
    return np.divide(counts, squares, out=squares)


def _product(probabilities: Array, weights: Array) -> Array:
    return np.multiply(probabilities, weights, out=probabilities)
