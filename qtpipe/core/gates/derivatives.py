"""The derivative J of a model's probabilities by its parameters, which is never written out."""

from functools import cached_property

import numpy as np

from qtpipe.core.channels.generators import rotation_generators
from qtpipe.core.gates.experiment import both_outcomes
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array, chunks
from qtpipe.core.numerics.threads import give_up_if_told


def power_derivative(matrix: Array, power: int, changes: Array) -> Array:
    """The change of A^k for each change X of A: the sum of A^j X A^(k-1-j), by repeated doubling.

    With A transposed it is the adjoint, which carries a gradient from A^k back to A.
    """
    if power < 2:
        return power * changes
    size, found = len(matrix), np.empty_like(changes)
    for part in chunks(len(changes), size * size, 2**16):
        # With the stack as the middle axis, a product on either side is one matrix product.
        first = np.ascontiguousarray(changes[part].swapaxes(0, 1)).reshape(size, -1)
        total, reached = first, matrix
        for bit in f"{power:b}"[1:]:
            total = reached @ total + (total.reshape(-1, size) @ reached).reshape(size, -1)
            reached = reached @ reached
            if bit == "1":
                total = matrix @ total + (first.reshape(-1, size) @ reached).reshape(size, -1)
                reached = reached @ matrix
        found[part] = total.reshape(size, -1, size).swapaxes(0, 1)
    return found


class Jacobian:
    """Every method takes a stack. Rows have the shape of the experiment's table."""

    def __init__(self, model: GateModel) -> None:
        self.model, self.repeats = model, model.experiment.repeats.tolist()
        self.of_gate = slice(0, model.blocks.inputs.start)
        self.of_apparatus = slice(model.blocks.inputs.start, None)

    def push(self, steps: Array) -> Array:
        """J step."""
        model, changes = self.model, self._gate_changes(steps)
        found = np.empty((len(steps), *model.experiment.table.shape))
        for run, power in enumerate(self.repeats):
            own = power_derivative(model.gate, power, changes)
            rows = model.prepared @ own.swapaxes(1, 2) @ model.measured.T
            rows += np.tensordot(steps[:, self.of_apparatus], self._by_apparatus(run), 1)
            found[:, run] = rows.reshape(found[:, run].shape)
        return found

    def pull(self, rows: Array) -> Array:
        """J^T rows."""
        model, found = self.model, np.zeros((len(rows), len(self.model.values)))
        slopes = np.zeros((len(rows), *model.gate.shape))
        for run in range(len(self.repeats)):
            own = rows[:, run].reshape(len(rows), len(model.prepared), -1)
            slopes += self._by_gate(run, own)
            found[:, self.of_apparatus] += np.tensordot(
                own, self._by_apparatus(run), ((1, 2), (1, 2))
            )
        found[:, self.of_gate] = self.by_parameters(slopes)
        return found

    def information(self, weights: Array) -> Array:
        """J^T diag(weights) J."""
        model, gate, apparatus = self.model, self.of_gate, self.of_apparatus
        size, inputs, total = len(model.gate), len(model.prepared), len(model.values)
        found, of_entries = np.zeros((total, total)), np.zeros((size**2, size, size))
        mixed = np.zeros((total - gate.stop, size, size))
        outer = (model.prepared[:, :, None] * model.prepared[:, None]).reshape(inputs, -1)
        for run, power in enumerate(self.repeats):
            give_up_if_told()
            own, columns = weights[run].reshape(inputs, -1), self._by_apparatus(run)
            found[apparatus, apparatus] += np.tensordot(columns * own, columns, ((1, 2), (1, 2)))
            if not power:
                continue
            mixed += self._by_gate(run, columns * own)
            # On G^k it is a sum over the inputs of (E^T weights E) (x) (rho rho^T).
            grams = (model.measured.T * own[:, None]) @ model.measured
            block = (grams.reshape(inputs, -1).T @ outer).reshape((size,) * 4).swapaxes(1, 2)
            block = power_derivative(model.gate.T, power, block.reshape(-1, size, size))
            block = block.reshape(size**2, -1).T.reshape(-1, size, size)
            of_entries += power_derivative(model.gate.T, power, block)
        found[gate, gate] = self.by_parameters(
            self.by_parameters(of_entries).T.reshape(-1, size, size)
        )
        found[apparatus, gate] = self.by_parameters(mixed)
        found[gate, apparatus] = found[apparatus, gate].T
        return found

    def by_parameters(self, slopes: Array) -> Array:
        """Gradients by the entries of G, as gradients by the gate's parameters."""
        model, size = self.model, len(self.model.gate)
        turns = slopes.reshape(len(slopes), -1) @ self._turns.reshape(-1, size * size).T
        slopes = (slopes.reshape(-1, size) @ model.rotation.T).reshape(slopes.shape)
        if not model.experiment.leaks:
            return np.hstack([turns, slopes[:, 1:].reshape(len(slopes), -1)])
        slopes[:, 0] -= slopes[:, -1]  # what is not kept has leaked
        return np.hstack([turns, slopes[:, :-1, :-1].reshape(len(slopes), -1), slopes[:, :-1, -1]])

    def _gate_changes(self, steps: Array) -> Array:
        """The adjoint of `by_parameters`."""
        model, blocks = self.model, self.model.blocks
        changes = np.zeros((len(steps), *model.gate.shape))
        noise = steps[:, blocks.noise].reshape(len(steps), -1, model.strings)
        if model.experiment.leaks:
            changes[:, :-1, :-1], changes[:, :-1, -1] = noise, steps[:, blocks.seepage]
            changes[:, -1] = -changes[:, 0]
        else:
            changes[:, 1:] = noise
        return changes @ model.rotation + np.tensordot(steps[:, blocks.turn], self._turns, 1)

    @cached_property
    def _turns(self) -> Array:
        """The change of G for each angle of a turn."""
        model, strings = self.model, self.model.strings
        noise = (model.gate @ model.rotation.T)[:, :strings]
        return noise @ rotation_generators(model.experiment.qubits) @ model.rotation[:strings]

    def _by_gate(self, run: int, rows: Array) -> Array:
        model = self.model
        slopes = (rows @ model.measured).swapaxes(1, 2) @ model.prepared
        return power_derivative(model.gate.T, self.repeats[run], slopes)

    def _by_apparatus(self, run: int) -> Array:
        """(parameters of the inputs and effects, inputs, effects)."""
        model, power, (prepared, measured) = self.model, self.model.powers[run].T, self._apparatus
        return np.concatenate(
            [prepared @ (power @ model.measured.T), model.prepared @ power @ measured]
        )

    @cached_property
    def _apparatus(self) -> tuple[Array, Array]:
        """Both are linear in each single parameter, so a unit step gives the exact derivative."""
        model, inputs, effects = self.model, self.model.inputs, self.model.effects
        units = np.eye(inputs.size).reshape(-1, 4, *inputs.shape)[:, 1:].reshape(-1, *inputs.shape)
        prepared = model.prepared_from(inputs + units) - model.prepared
        if model.experiment.leaks:
            moved = effects + np.eye(effects.size).reshape(-1, *effects.shape)
        else:
            moved = both_outcomes(
                effects[:, 0] + np.eye(effects.size // 2).reshape(-1, len(effects), 4)
            )
        return prepared, (model.measured_from(moved) - model.measured).swapaxes(1, 2)
