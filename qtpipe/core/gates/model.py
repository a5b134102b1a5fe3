"""The probabilities p = E G^k rho, of an effect E after k repeats of the gate G on an input rho.

Each input and each effect is a product of unknown one-qubit factors. The gate is a unitary followed
by a channel, its noise. Keeping them apart lets a fit turn the gate without making it less unitary.

With leakage the vectors have one more entry, the leaked population. The noise may then lose trace
to it, and it seeps back as some state. It is always read as leaked, and so may a qubit's levels be.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from qtpipe.core.channels.generators import eigenphases, exponential, hamiltonian_of, transfer_of
from qtpipe.core.gates.experiment import Experiment, both_outcomes, joint_effects, products
from qtpipe.core.numerics.linalg import Array, dagger

# Two eigenphases of the gate that are further apart than this count as different, in radians.
_DISTINCT_PHASES = 0.3
_SMALL_STEP = 2.0**-14


class Blocks(NamedTuple):
    """Where each kind of parameter stands in a step. `turn` has the angles of a rotation."""

    turn: slice
    noise: slice
    seepage: slice
    inputs: slice
    effects: slice

    @classmethod
    def of(cls, experiment: Experiment) -> Self:
        strings, leaks = 4**experiment.qubits, int(experiment.leaks)
        sizes = [strings - 1, (strings - 1 + leaks) * strings, leaks * strings]
        sizes += [3 * len(experiment.inputs.ideal), (4 + 4 * leaks) * len(experiment.effects.ideal)]
        ends = np.cumsum([0, *sizes]).tolist()
        return cls(*map(slice, ends, ends[1:]))


@dataclass(frozen=True, eq=False)
class GateModel:
    """`values` is laid out as `blocks` says, and is zero in `turn`."""

    experiment: Experiment
    unitary: Array
    values: Array

    @classmethod
    def of(
        cls,
        experiment: Experiment,
        unitary: Array,
        noise: Array,
        seepage: Array,
        inputs: Array,
        effects: Array,
    ) -> Self:
        """From arrays like the properties below. Without leakage, `seepage` is not used."""
        parts = [noise, seepage, inputs[:, 1:], effects]
        if not experiment.leaks:
            parts = [noise[1:], inputs[:, 1:], effects[:, 0]]
        values = np.concatenate([np.zeros(len(noise) - 1), *(x.ravel() for x in parts)])
        return cls(experiment, unitary, values)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks.of(self.experiment)

    @property
    def strings(self) -> int:
        return len(self.unitary) ** 2

    @cached_property
    def noise(self) -> Array:
        """Its transfer matrix."""
        rows = self.values[self.blocks.noise].reshape(-1, self.strings)
        return rows if self.experiment.leaks else np.vstack([np.eye(self.strings)[0], rows])

    @property
    def seepage(self) -> Array:
        """The state that a unit of leaked population gives back in one gate."""
        return self.values[self.blocks.seepage]

    @cached_property
    def inputs(self) -> Array:
        """(factors, 4)."""
        vectors = self.values[self.blocks.inputs].reshape(-1, 3)
        return np.column_stack([np.ones(len(vectors)), vectors])

    @cached_property
    def effects(self) -> Array:
        """(factors, 2, 4)."""
        own = self.values[self.blocks.effects]
        return own.reshape(-1, 2, 4) if self.experiment.leaks else both_outcomes(own.reshape(-1, 4))

    @cached_property
    def transfer(self) -> Array:
        """The gate's, within the qubits' levels."""
        return self.gate[: self.strings, : self.strings]

    @cached_property
    def rotation(self) -> Array:
        """The unitary's matrix, on vectors that have any leaked population too."""
        whole = np.eye(self.strings + self.experiment.leaks)
        whole[: self.strings, : self.strings] = transfer_of(self.unitary)
        return whole

    @cached_property
    def gate(self) -> Array:
        """G, on those vectors."""
        if not self.experiment.leaks:
            return self.noise @ self.rotation
        kept = np.column_stack([self.noise, self.seepage])
        total = np.eye(self.strings + 1)[[0, -1]].sum(axis=0)
        return np.vstack([kept, total - kept[0]]) @ self.rotation

    @cached_property
    def prepared(self) -> Array:
        """Each input, as a row."""
        return self.prepared_from(self.inputs)

    @cached_property
    def measured(self) -> Array:
        """Each effect of each setting, as a row."""
        return self.measured_from(self.effects)

    def prepared_from(self, inputs: Array) -> Array:
        rows = products(inputs[..., self.experiment.inputs.words, :])
        return _with_leaked(rows) if self.experiment.leaks else rows

    def measured_from(self, effects: Array) -> Array:
        rows = joint_effects(effects, self.experiment.effects.words)
        if self.experiment.leaks:
            rows = _with_leaked(rows)
            total = np.eye(self.strings + 1)[[0, -1]].sum(axis=0)
            rows = np.concatenate([rows, total - rows.sum(axis=-2, keepdims=True)], axis=-2)
        return rows.reshape(*rows.shape[:-3], -1, rows.shape[-1])

    @cached_property
    def powers(self) -> Array:
        """G^k for each run."""
        return np.array([np.linalg.matrix_power(self.gate, k) for k in self.experiment.repeats])

    @cached_property
    def probabilities(self) -> Array:
        rows = self.prepared @ self.powers.swapaxes(1, 2) @ self.measured.T
        return rows.reshape(self.experiment.table.shape)

    @cached_property
    def log_likelihood(self) -> float:
        logarithms = np.log(np.maximum(self.probabilities, 1e-300))
        return float(np.vdot(self.experiment.table, logarithms))

    def on(self, experiment: Experiment) -> Self:
        """The same model, for other runs."""
        return replace(self, experiment=experiment)

    def slopes_by_apparatus(self, function: Callable[[Self], Array]) -> Array:
        """The gradients of a function of the inputs and effects, as rows."""
        start = function(self)
        found = np.zeros((len(start), len(self.values)))
        for index in range(self.blocks.inputs.start, len(self.values)):
            values = self.values + _SMALL_STEP * (np.arange(len(self.values)) == index)
            found[:, index] = (function(replace(self, values=values)) - start) / _SMALL_STEP
        return found

    def moved(self, step: Array) -> Self:
        values = self.values + step
        values[self.blocks.turn] = 0
        return replace(self, unitary=_turned(self.unitary, step[self.blocks.turn]), values=values)


def _with_leaked(rows: Array) -> Array:
    return np.concatenate([rows, np.zeros((*rows.shape[:-1], 1))], axis=-1)


def _turned(unitary: Array, angles: Array) -> Array:
    """exp(-i H) U to first order, for the Hamiltonian H of these angles.

    The part of H that does not commute with U is applied as a change of basis, W U W*. Applied
    directly it would shift the eigenphases at second order, and long runs would magnify that shift.
    """
    phases, vectors = eigenphases(unitary)
    hamiltonian = dagger(vectors) @ hamiltonian_of(angles) @ vectors
    gaps = 1 - np.exp(1j * (phases[:, None] - phases))
    is_apart = np.abs(gaps) > _DISTINCT_PHASES
    basis, direct = (
        exponential(vectors @ x @ dagger(vectors))
        for x in (is_apart * hamiltonian / np.where(is_apart, gaps, 1), ~is_apart * hamiltonian)
    )
    return basis @ direct @ unitary @ dagger(basis)
