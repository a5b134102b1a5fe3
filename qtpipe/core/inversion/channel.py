"""Linear inversion of a process, among the matrices that preserve the trace."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property

import numpy as np

from qtpipe.core.inversion.general import Inversion, first_few
from qtpipe.core.maps.channel import ChannelMap, outputs_of, sum_over_inputs
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.numerics.conjugate import conjugate_gradients
from qtpipe.core.numerics.linalg import Array, from_real, inner, to_real
from qtpipe.core.numerics.partial_trace import with_even_marginal
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_names
from qtpipe.core.numerics.threads import one_blas_thread

_SINGULAR = 1e-11


class ChannelInversion(Inversion):
    """If each input has all the settings, this inverts the inputs and the `measurement` in turn.

    Otherwise that is the preconditioner of conjugate gradients.
    """

    map: ChannelMap

    def __init__(self, linear_map: ChannelMap, measurement: Inversion) -> None:
        super().__init__(linear_map)
        self._measurement, self._inputs = measurement, linear_map.input_dimension

    @property
    def is_direct(self) -> bool:
        return self.map.pairs is None and self._measurement.is_direct

    def solve_with_trace(self, matrix: Array, wanted: float) -> Array:
        """The x with Tr_out x = wanted I / d, for which gram(x) - matrix is some L (x) I."""
        size = self.map.dimension
        centre = np.eye(size, dtype=complex) * wanted / size
        rest = matrix - self.map.gram(centre) if wanted else matrix
        if self.map.pairs is None:
            return centre + self._by_input(rest, lambda x: self._measurement.solve_with_trace(x, 0))
        return centre + _by_iteration(self, rest)

    def approximate_solve_gram(self, matrix: Array) -> Array:
        return self._by_input(matrix, self._measurement.approximate_solve_gram)

    @cached_property
    def unmeasured(self) -> str | None:
        spanned = self._input_spectrum[0].min() > 0
        if spanned and self.map.pairs is None and not self._measurement.unmeasured:
            return None
        return unmeasured_entries(self)

    @cached_property
    def _input_spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues of the inputs' Gram matrix, and its eigenvectors as matrices."""
        d = self._inputs
        rows = d * to_real(self.map.inputs).reshape(-1, d * d)
        with one_blas_thread() if d >= 8 else nullcontext():  # ML starts from this
            values, vectors = np.linalg.eigh(rows.T @ rows)
        return values * (values > _SINGULAR * values[-1]), from_real(vectors.T.reshape(-1, d, d))

    def _by_input(self, matrix: Array, solve: Callable[[Array], Array]) -> Array:
        values, basis = self._input_spectrum
        divisors = np.where(values > 0, values, values[-1])[:, None, None]
        return sum_over_inputs(solve(outputs_of(matrix, basis)) / divisors, basis)


def _by_iteration(inversion: Inversion, matrix: Array) -> Array:
    """An x with no marginal on the input, for which gram(x) - matrix is some L (x) I."""
    linear_map = inversion.map

    def precondition(x: Array) -> Array:
        return _free_part(inversion.approximate_solve_gram(x), linear_map)

    stack = _free_part(matrix.reshape(-1, *matrix.shape[-2:]), linear_map)
    target = 1e-23 * inner(stack, precondition(stack))
    solution, _ = conjugate_gradients(
        lambda x, _: _free_part(linear_map.gram(x), linear_map), precondition, stack, target, 5000
    )
    return solution.reshape(matrix.shape)


def _free_part(matrix: Array, linear_map: LinearMap) -> Array:
    """The projection onto matrices with Tr_out = 0, the changes that keep a channel's trace."""
    return with_even_marginal(matrix, linear_map.input_dimension, 0)


def unmeasured_entries(inversion: Inversion) -> str | None:
    """The entries of the transfer matrix that a map of Choi states leaves open, in words."""
    linear_map = inversion.map
    # A random matrix overlaps every direction, so what is lost of it shows all that is open.
    noise = np.random.default_rng(0).standard_normal((linear_map.dimension,) * 2)
    probe = _free_part(from_real(noise), linear_map)
    lost = probe - _by_iteration(inversion, linear_map.gram(probe))
    is_open = np.abs(pauli_expectations(lost[None])[0]) > 1e-4
    if not is_open.any():
        return None
    qubits = len(is_open).bit_length() // 4
    names = pauli_names(np.arange(4**qubits), qubits)
    flags = is_open.reshape(len(names), -1)
    columns, rows = flags[:, 1:].all(axis=1), flags.all(axis=0)
    others = np.argwhere(flags & ~columns[:, None] & ~rows)[:9]
    parts = {
        "what becomes of the inputs": names[columns],
        "the outputs": names[rows] if not columns.all() else [],
        "the entries": np.array([f"{names[a]} to {names[b]}" for a, b in others]),
    }
    named = "; ".join(f"{what} {first_few(np.array(x))}" for what, x in parts.items() if len(x))
    return f"{flags.sum():,} of the {flags.size:,} entries of the transfer matrix ({named})"
