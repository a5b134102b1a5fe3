"""Settings in which each qubit is measured along an axis, acting on the factor of a state.

A factor of r columns is turned into a setting's basis in about n d r operations, so few settings
and a low rank need no d x d matrix. This is the reference for native/src/factor.h.
"""

from functools import cached_property, reduce

import numpy as np

from qtpipe.core.maps.linear_map import Combine
from qtpipe.core.numerics.kronecker import kron_each
from qtpipe.core.numerics.linalg import Array, chunks, dagger
from qtpipe.core.numerics.paulis import PAULIS

_GROUP_QUBITS = 4  # whose matrices are multiplied out, and applied together


class Axes:
    """`effects[s, q]` has the Pauli coefficients of outcome 0 on qubit q in setting s.

    That effect is offset I + contrast (x X + y Y + z Z) for a unit direction (x, y, z). So any two
    outcomes are a basis followed by a readout error, and both numbers are 1/2 if there is none.
    """

    def __init__(self, effects: Array) -> None:
        self.offsets, vectors = effects[..., 0], effects[..., 1:]
        # Signed, so that a Pauli's direction is positive even if the readout swaps the outcomes.
        largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=-1)[..., None], -1)
        self.contrasts = np.copysign(np.linalg.norm(vectors, axis=-1), largest[..., 0])
        is_blind = self.contrasts[..., None] == 0  # any direction will do, and Z needs no turn
        self.directions = np.where(
            is_blind, [0, 0, 1], vectors / (self.contrasts[..., None] + is_blind)
        )
        self.are_paulis = bool(np.isin(self.directions, (0, 1)).all())

    @cached_property
    def packed(self) -> Array:
        """(settings, qubits, 5), as `Axis` in native/src/axes.h."""
        return np.ascontiguousarray(np.dstack([self.offsets, self.contrasts, self.directions]))

    @cached_property
    def _turns_and_readings(self) -> tuple[list[Array], list[Array]]:
        vectors = np.linalg.eigh(np.tensordot(self.directions, PAULIS[1:], 1))[1]
        zero = self.offsets[..., None] + self.contrasts[..., None] * [-1, 1]
        return _in_groups(dagger(vectors)), _in_groups(np.stack([zero, 1 - zero], axis=-2))

    def pull_back_factor(self, root: Array, combine: Combine, tables: Array) -> Array:
        """As `LinearMap.pull_back_factor`."""
        pulled = np.zeros_like(root)
        for out, factor, table in zip(pulled, root, tables, strict=True):
            for part in chunks(len(table), factor.size, 2**16):
                turns, readings = ([x[part] for x in groups] for groups in self._turns_and_readings)
                turned = _act(turns, factor[None])
                lengths = np.vecdot(turned, turned).real[..., None]
                ratios = combine(_act(readings, lengths), table[part, :, None])
                turned *= _act(list(map(dagger, readings)), ratios)
                out += _act(list(map(dagger, turns)), turned).sum(axis=0)
        return pulled


def _in_groups(matrices: Array) -> list[Array]:
    starts = range(0, matrices.shape[1], _GROUP_QUBITS)
    return [reduce(kron_each, matrices[:, i : i + _GROUP_QUBITS].swapaxes(0, 1)) for i in starts]


def _act(groups: list[Array], columns: Array) -> Array:
    """Each setting's Kronecker product on its own (d, m) matrix, or on one that they share."""
    shape, done = columns.shape[1:], 1
    for group in groups:
        columns = group[:, None] @ columns.reshape(len(columns), done, group.shape[-1], -1)
        done *= group.shape[-1]
    return columns.reshape(-1, *shape)
