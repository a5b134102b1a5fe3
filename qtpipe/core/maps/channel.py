"""The map of process tomography: known inputs pass through a channel, and are then measured."""

from functools import cached_property

import numpy as np

from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.maps.pauli import PauliMap
from qtpipe.core.numerics.bits import from_bits
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations


def outputs_of(choi: Array, inputs: Array) -> Array:
    """Tr_in((input^T (x) I) choi) for each of the (k, d, d) `inputs`: (..., k, d, d)."""
    batch, d = choi.shape[:-2], inputs.shape[-1]
    by_input = choi.reshape(*batch, d, d, d, d).swapaxes(-3, -2).reshape(*batch, d * d, d * d)
    return (inputs.reshape(-1, d * d) @ by_input).reshape(*batch, -1, d, d)


def sum_over_inputs(outputs: Array, inputs: Array) -> Array:
    """The sum of input^T (x) output, which is the adjoint of `outputs_of`."""
    batch, d = outputs.shape[:-3], inputs.shape[-1]
    by_input = inputs.reshape(-1, d * d).conj().T @ outputs.reshape(*batch, -1, d * d)
    return by_input.reshape(*batch, d, d, d, d).swapaxes(-3, -2).reshape(*batch, d * d, d * d)


class ChannelMap(LinearMap):
    """From a Choi state J / d to Tr J (input^T (x) E), for each effect E of the `measurement`.

    Its settings run through the measurement's for each input in turn. `pairs` picks some of them.
    """

    def __init__(self, inputs: Array, measurement: LinearMap, pairs: Array | None = None) -> None:
        self.inputs, self.measurement, self.pairs = inputs, measurement, pairs
        self.input_dimension = d = measurement.dimension
        self._all_pairs = len(inputs) * measurement.settings
        settings = self._all_pairs if pairs is None else len(pairs)
        super().__init__(d * d, settings, measurement.outcomes)
        self._scaled_inputs = d * inputs

    def apply(self, matrix: Array) -> Array:
        table = self.measurement.apply(outputs_of(matrix, self._scaled_inputs))
        table = table.reshape(*matrix.shape[:-2], self._all_pairs, self.outcomes)
        return table if self.pairs is None else table.take(self.pairs, axis=-2)

    def adjoint(self, table: Array) -> Array:
        batch = table.shape[:-2]
        if self.pairs is not None:
            table, given = np.zeros((*batch, self._all_pairs, self.outcomes)), table
            table[..., self.pairs, :] = given
        by_input = table.reshape(*batch, len(self.inputs), -1, self.outcomes)
        return sum_over_inputs(self.measurement.adjoint(by_input), self._scaled_inputs)

    def gram(self, matrix: Array) -> Array:
        return self.adjoint(self.apply(matrix))  # which is cheaper than a product with the matrix

    @cached_property
    def as_pauli_map(self) -> tuple[PauliMap, Array] | None:
        """The Pauli settings of twice the qubits that have these effects, up to a factor of d.

        They exist if the inputs are Pauli eigenstates and the settings are Pauli's, since preparing
        a state is like finding its transpose. With them comes where each row of our table lies in
        theirs, when that is cut into rows of the same length.
        """
        own, d = self.measurement, self.input_dimension
        if not isinstance(own, PauliMap):
            return None
        places = 4 ** np.arange(own.qubits)[::-1]
        axes = pauli_expectations(self.inputs)[:, places[:, None] * [1, 2, 3]] * [1, -1, 1]
        if np.abs(axes).max(axis=-1).min() < 1 - 1e-14 or np.abs(axes - axes.round()).max() > 1e-14:
            return None
        letters = np.abs(axes).argmax(axis=-1) @ 3 ** np.arange(own.qubits)[::-1]
        settings = np.arange(own.settings) if own.indices is None else own.indices
        signs = from_bits(axes.sum(axis=-1) < 0)
        rows = ((letters[:, None] * 3**own.qubits + settings) * d + signs[:, None]).ravel()
        if len(np.unique(rows)) < len(rows):  # an input is listed twice
            return None
        perfect = np.tile(np.eye(2), (own.qubits, 1, 1))
        readout = None if own.readout is None else np.concatenate([perfect, own.readout])
        doubled = PauliMap(2 * own.qubits, None, readout)
        return doubled, rows if self.pairs is None else rows[self.pairs]
