"""The parts of a gate's error, each with its gradient by the transfer matrix.

The gate is its nearest unitary, followed by noise. docs/budget.md defines the parts.
"""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from qtpipe.core.channels.forms import state_of_transfer
from qtpipe.core.channels.generators import (
    eigenphases,
    on_one_qubit,
    rotation_generators,
    transfer_of,
)
from qtpipe.core.channels.quantities import error_angles, nearest_gate
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import Array, dagger, inner

# Noise whose phase under the gate advances by much more than this, in radians, averages away.
_SLOW_PHASE = 0.15
# A combination of noises of which a smaller share survives that average cannot be seen.
_LEAST_SHARE = 0.02
_LEAST_CONTRAST = 0.3  # below it, the noise is no small error with rates that add


class Term(NamedTuple):
    value: float
    gradient: Array


class Breakdown:
    def __init__(self, transfer: Array) -> None:
        self.transfer, self.strings = transfer, len(transfer)
        self.qubits = self.strings.bit_length() // 2
        self.unitary = nearest_gate(state_of_transfer(transfer[None])[0])
        self._rotation = transfer_of(self.unitary)
        self._noise = transfer @ self._rotation.T
        self._generators = rotation_generators(self.qubits)

    @cached_property
    def turns(self) -> Array:
        """The gradients of the angles by which the nearest unitary turns, if the gate changes."""
        flat = self._generators.reshape(self.strings - 1, -1)
        firmness = flat @ (self._noise @ self._generators).reshape(flat.shape).T
        slopes = (self._generators @ self._rotation).reshape(flat.shape)
        ridge = 1e-9 * np.eye(len(flat))
        return np.linalg.solve(firmness + ridge, slopes).reshape(self._generators.shape)

    def infidelity(self, gate: Array) -> Term:
        """To a unitary. To the nearest one, it is the incoherent error."""
        slope = transfer_of(gate) / self.strings
        return Term(1 - float(inner(slope, self.transfer)), -slope)

    def coherent(self, gate: Array) -> Term:
        """The nearest unitary's infidelity to `gate`."""
        value = 1 - float(inner(transfer_of(gate), self._rotation)) / self.strings
        return Term(value, np.tensordot(self.coherent_slopes(gate), self.turns, 1))

    def coherent_slopes(self, gate: Array) -> Array:
        """Its derivatives by the angles of a turn."""
        return -inner(transfer_of(gate), self._generators @ self._rotation) / self.strings

    def angles(self, gate: Array) -> tuple[Array, Array]:
        """The error angles against `gate`, and their derivatives by those of a turn."""
        angles = error_angles(self.unitary, gate)[1:]
        # A change of the angles turns the unitary by its mean along the error's own rotation.
        phases, vectors = np.linalg.eigh(1j * np.tensordot(angles, self._generators, 1)[1:, 1:])
        means = np.exp(-0.5j * phases) * np.sinc(phases / (2 * np.pi))
        return angles, ((vectors / means) @ dagger(vectors)).real

    def leakage(self) -> Term:
        slope = np.zeros_like(self.transfer)
        slope[0, 0] = -1
        return Term(1 - float(self.transfer[0, 0]), slope)

    def unitarity(self) -> Term:
        unital = np.pad(self.transfer[1:, 1:], (1, 0))
        return Term(
            float(inner(unital, unital)) / (self.strings - 1), 2 * unital / (self.strings - 1)
        )

    @property
    def has_rates(self) -> bool:
        return bool(np.linalg.eigvalsh(self._noise + self._noise.T)[0] > 2 * _LEAST_CONTRAST)

    def rate(self, weights: Array) -> Term:
        """A sum of the qubits' errors from damping, and then from dephasing, with these weights."""
        return self._of_generator(np.tensordot(weights, self._duals[0], 1))

    def sees(self, weights: Array) -> bool:
        """Whether that sum is determined. A gate may mix the errors, as SWAP does two qubits'."""
        return bool(np.linalg.norm(weights @ self._duals[1]) < 0.05 * np.linalg.norm(weights))

    def other_noise(self) -> Term:
        """What is left of the incoherent error, after leakage, damping and dephasing."""
        total = -np.eye(self.strings) / self.strings - self.leakage().gradient
        return self._of_generator(total - self._duals[0].sum(axis=0))

    @cached_property
    def _duals(self) -> tuple[Array, Array]:
        """Least squares of the noise's generator on those errors, both averaged over the gate's own
        rotation. So it does not matter whether they act before, during or after the gate.

        Also gives the combinations of errors that the average hides, as columns.
        """
        # The transfer matrices of (X rho X + Y rho Y) / 2 and of Z rho Z are diagonal.
        patterns = [
            np.diag(reduce(np.kron, [own if x == q else np.ones(4) for x in range(self.qubits)]))
            for own in (np.array([1.0, 0, 0, -1]), np.array([1.0, -1, -1, 1]))
            for q in range(self.qubits)
        ]
        templates, (phases, vectors) = np.array(patterns), eigenphases(self._rotation)
        advance = np.abs(1 - np.exp(1j * (phases[:, None] - phases)))
        kept = np.exp(-((advance / _SLOW_PHASE) ** 2)) * (dagger(vectors) @ templates @ vectors)
        averaged = (vectors @ kept @ dagger(vectors)).real
        shares, directions = np.linalg.eigh(inner(averaged[:, None], templates))
        is_seen = shares > _LEAST_SHARE * self.strings
        inverse = (directions[:, is_seen] / shares[is_seen]) @ directions[:, is_seen].T
        return np.tensordot(inverse, averaged, 1), directions[:, ~is_seen]

    @cached_property
    def _generator(self) -> Array:
        """log(noise), as 2 artanh((noise - 1) / (noise + 1))."""
        identity = np.eye(self.strings)
        ratio = np.linalg.solve(self._noise + identity, self._noise - identity)
        return 2 * np.sum([np.linalg.matrix_power(ratio, k) / k for k in range(1, 40, 2)], axis=0)

    def _of_generator(self, dual: Array) -> Term:
        inverse = np.linalg.inv(self._noise).T
        slope = (inverse @ dual + dual @ inverse) / 2  # to second order in the noise
        through_turns = np.tensordot(inner(slope, self._noise @ self._generators), self.turns, 1)
        return Term(float(inner(dual, self._generator)), slope @ self._rotation - through_turns)


class VirtualZ(NamedTuple):
    """Rotations exp(-i angle Z / 2) of each qubit after the gate, and of some before it."""

    before: list[int]
    angles: Array  # those after, and then those before
    directions: Array  # a column for each: the turn that it makes
    gate: Array  # the unitary that these corrections would make into the target


def virtual_z(unitary: Array, target: Array) -> VirtualZ:
    """The corrections that bring `unitary` nearest to `target`.

    A qubit is turned before the gate only if no rotations after the gate do the same.
    """
    qubits = len(target).bit_length() - 1
    places = [on_one_qubit(q, qubits)[2] for q in range(qubits)]
    columns, before = [*np.eye(4**qubits - 1)[places]], list[int]()
    for qubit, column in enumerate(transfer_of(target)[1:, 1:].T[places]):
        if np.linalg.matrix_rank([*columns, column], 0.1) > len(columns):
            columns, before = [*columns, column], [*before, qubit]
    bits = to_bits(np.arange(len(target)), qubits).T.astype(bool)
    sides = [*(x[:, None] for x in bits), *(bits[q][None] for q in before)]
    terms, angles = target.conj() * unitary, np.zeros(len(sides))
    for _ in range(500):  # each angle in turn is set to its best value
        earlier = angles.copy()
        for index, is_one in enumerate(sides):
            change = np.angle((terms * ~is_one).sum() * (terms * is_one).sum().conj())
            terms = terms * np.exp(1j * change * is_one)
            angles[index] += change
        if np.abs(angles - earlier).max() < 1e-10:
            break
    phases = sum(angle * is_one for angle, is_one in zip(angles, sides, strict=True))
    wrapped = np.angle(np.exp(1j * angles))
    return VirtualZ(before, wrapped, np.transpose(columns), target * np.exp(-1j * phases))
