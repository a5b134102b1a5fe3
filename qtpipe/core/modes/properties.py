"""What is reported of a mode's state. Each quantity comes with its gradient, for the error bars."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from qtpipe.core.modes.hermite import WignerExpansion, hermite_functions
from qtpipe.core.modes.states import as_density, on_levels
from qtpipe.core.numerics.linalg import Array, compose, dagger, decompose, inner


class Tangent(NamedTuple):
    """Near its state, a quantity changes by Tr(gradient change)."""

    value: float
    gradient: Array


def expectation(observable: Array, rho: Array) -> Tangent:
    return Tangent(float(inner(observable, rho)), observable)


def purity(rho: Array) -> Tangent:
    return Tangent(float(inner(rho, rho)), 2 * rho)


def fidelity(target: Array, rho: Array) -> Tangent:
    """To a ket or a matrix on any number of levels. It is <psi|rho|psi> for a pure target."""
    own = on_levels(target, len(rho))
    if own.ndim == 1:
        return expectation(as_density(own), rho)
    values, vectors = decompose(own)
    root = compose(np.sqrt(np.maximum(values, 0)), vectors)
    squares, axes = decompose(root @ rho @ root)
    overlap = np.sqrt(np.maximum(squares, 0)).sum()
    inverse = compose(1 / np.sqrt(np.maximum(squares, 1e-14)), axes)
    return Tangent(float(overlap**2), overlap * root @ inverse @ root)


def narrowest_phase(rho: Array) -> float:
    """The phase of the quadrature with the least variance, from 0 to pi."""
    lowering = _lowering(len(rho))
    mean, square = (np.trace(rho @ x) for x in (lowering, lowering @ lowering))
    return float(np.angle(mean**2 - square) / 2 % np.pi)


def quadrature_variance(phase: float, rho: Array) -> Tangent:
    # One more level makes the square exact on the last.
    lowering = np.exp(-1j * phase) * _lowering(len(rho) + 1)
    quadrature = (lowering + dagger(lowering)) / np.sqrt(2)
    first, square = quadrature[:-1, :-1], (quadrature @ quadrature)[:-1, :-1]
    mean = float(inner(first, rho))
    return Tangent(float(inner(square, rho)) - mean**2, square - 2 * mean * first)


def _lowering(levels: int) -> Array:
    return np.diag(np.sqrt(np.arange(1, levels, dtype=complex)), 1)


def wigner(rho: Array, re: Array, im: Array) -> Array:
    """W(alpha), whose integral over alpha is 1, at (len(re), len(im)) points."""
    expansion = WignerExpansion(len(rho))
    rows, columns = (hermite_functions(2 * x, expansion.terms) for x in (re, im))
    return 2 / np.sqrt(np.pi) * rows @ expansion.apply(rho) @ columns.T


class PhaseSpace:
    """A square grid that holds any state on these levels, with 14 points to its finest fringe."""

    def __init__(self, levels: int) -> None:
        self._expansion, radius = WignerExpansion(levels), np.sqrt(levels) + 2
        half = int(np.ceil(radius * 9 * np.sqrt(levels + 8)))
        self.axis = np.linspace(-radius, radius, 2 * half + 1)
        self.cell = float(self.axis[1] - self.axis[0]) ** 2

    @cached_property
    def _functions(self) -> Array:
        return np.sqrt(2) * np.pi**-0.25 * hermite_functions(2 * self.axis, self._expansion.terms)

    def wigner(self, rho: Array) -> Array:
        return self._functions @ self._expansion.apply(rho) @ self._functions.T

    def _summed(self, weights: Array, rho: Array) -> Tangent:
        observable = self._expansion.adjoint(self._functions.T @ weights @ self._functions)
        return expectation(observable, rho)

    def negativity(self, rho: Array) -> Tangent:
        """The integral of |W|, less 1."""
        return self._summed(-2 * self.cell * (self.wigner(rho) < -1e-12), rho)

    def least_value(self, rho: Array) -> Tangent:
        values = self.wigner(rho)
        re, im = self.axis[[*np.unravel_index(values.argmin(), values.shape)]]
        steps = np.sqrt(self.cell) * np.linspace(-1, 1, 21)
        rows, columns = (
            hermite_functions(2 * (x + steps), self._expansion.terms) for x in (re, im)
        )
        near = rows @ self._expansion.apply(rho) @ columns.T
        row, column = np.unravel_index(near.argmin(), near.shape)
        terms = 2 / np.sqrt(np.pi) * np.outer(rows[row], columns[column])
        return expectation(self._expansion.adjoint(terms), rho)
