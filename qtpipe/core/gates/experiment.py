"""The runs of a repeated gate, with each input and setting taken apart into one-qubit labels."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, Self

import numpy as np

from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum
from qtpipe.errors import InputError


class Factors(NamedTuple):
    """One-qubit factors. Each belongs to one qubit, and is shared by the rows that name it."""

    ideal: Array  # (factors, 4): Tr(P rho) of an input; the coefficient of P in outcome 0's effect
    qubit: Array  # of each factor
    words: Array  # (inputs or settings, qubits): the factors of each


@dataclass(frozen=True, eq=False)
class Experiment:
    """`table` is (runs, inputs, settings, outcomes). Leaked shots are a last, further outcome."""

    repeats: Array
    table: Array
    inputs: Factors
    effects: Factors

    @classmethod
    def of(
        cls, design: ProcessDesign, repeats: Array, table: Array, leaked: Array | None = None
    ) -> Self:
        """From a stack of the design's tables, with one for each number of repeats."""
        inputs, effects = factors_of(design)
        if leaked is not None:
            table = np.concatenate([table, leaked[..., None]], axis=-1)
        whole = np.zeros((len(table), len(inputs.words) * len(effects.words), table.shape[-1]))
        whole[:, slice(None) if design.map.pairs is None else design.map.pairs] = table
        shape = len(table), len(inputs.words), len(effects.words), -1
        return cls(np.asarray(repeats), whole.reshape(shape), inputs, effects)

    @property
    def qubits(self) -> int:
        return int(self.inputs.words.shape[1])

    @property
    def leaks(self) -> bool:
        return bool(self.table.shape[-1] > 2**self.qubits)

    @cached_property
    def shots(self) -> Array:
        """(runs, inputs, settings, 1)."""
        return self.table.sum(axis=-1, keepdims=True)

    @property
    def degrees_of_freedom(self) -> int:
        return int(np.count_nonzero(self.shots) * (self.table.shape[-1] - 1))

    @cached_property
    def frequencies(self) -> Array:
        return self.table / np.where(self.shots > 0, self.shots, 1)

    @cached_property
    def duals(self) -> tuple[Array, Array]:
        """Least squares on each qubit's labels: (qubits, 4, inputs' factors) for an affine map of
        the Bloch vectors, and (qubits, 3, settings' factors) for a linear one of the axes."""
        qubits, inputs, effects = np.arange(self.qubits)[:, None, None], self.inputs, self.effects
        return (
            np.linalg.pinv(inputs.ideal * (inputs.qubit[:, None] == qubits)),
            np.linalg.pinv(2 * effects.ideal[:, 1:] * (effects.qubit[:, None] == qubits)),
        )

    def run(self, index: int) -> Self:
        return replace(self, repeats=self.repeats[[index]], table=self.table[[index]])

    def first(self, runs: int) -> Self:
        return replace(self, repeats=self.repeats[:runs], table=self.table[:runs])


def factors_of(design: ProcessDesign) -> tuple[Factors, Factors]:
    """Those of the inputs and of the settings."""
    measurement, qubits = design.measurement, design.qubits or 0
    d = 2**qubits
    if measurement.outcomes != d:
        raise InputError("a repeated gate needs settings with two outcomes for each qubit")
    states = pauli_expectations(design.inputs.states)
    effects = measurement.map.apply(pauli_sum(np.eye(d * d)) / d).transpose(1, 2, 0)
    by_bit = effects.reshape(len(effects), *[2] * qubits, -1)
    zeros = [by_bit.take(0, 1 + q).reshape(len(effects), -1, d * d).sum(1) for q in range(qubits)]
    inputs, settings = _labelled([states] * qubits), _labelled(zeros)
    if not np.allclose(products(inputs.ideal[inputs.words]), states, atol=1e-6):
        raise InputError("a repeated gate needs inputs that are products of one-qubit states")
    if not np.allclose(
        joint_effects(both_outcomes(settings.ideal), settings.words), effects, 0, 1e-6
    ):
        raise InputError("a repeated gate needs settings that measure each qubit by itself")
    if not settings.ideal[:, 1:].any(axis=1).all():
        raise InputError("a repeated gate needs every qubit measured, and some settings have I")
    for qubit in range(qubits):
        for what, axes in (
            ("inputs", inputs.ideal[inputs.qubit == qubit]),
            ("settings", np.vstack([settings.ideal[settings.qubit == qubit], [1, 0, 0, 0]])),
        ):
            if np.linalg.matrix_rank(axes, 0.02) < 4:
                raise InputError(
                    f"the {what} of qubit {qubit} do not span its Bloch sphere, so they cannot be "
                    "fitted; a repeated gate needs inputs such as 0, 1, + and i, and three bases"
                )
    return inputs, settings


def _labelled(by_qubit: list[Array]) -> Factors:
    """`by_qubit` has, for each qubit, vectors over all the Pauli strings."""
    ideal, owners, words = list[Array](), list[int](), []
    for qubit, vectors in enumerate(by_qubit):
        own = vectors[:, np.arange(4) * 4 ** (len(by_qubit) - 1 - qubit)]
        distinct, codes = np.unique(own.round(9) + 0.0, return_inverse=True, axis=0)
        words.append(codes.ravel() + len(owners))
        ideal.append(distinct)
        owners += [qubit] * len(distinct)
    return Factors(np.vstack(ideal), np.array(owners), np.column_stack(words))


def products(factors: Array) -> Array:
    """The Kronecker product along the qubits of (..., qubits, 4)."""

    def times(left: Array, right: Array) -> Array:
        return (left[..., None] * right[..., None, :]).reshape(*left.shape[:-1], -1)

    return reduce(times, np.moveaxis(factors, -2, 0))


def both_outcomes(zeros: Array) -> Array:
    """(..., 2, 4), from the effects of outcome 0."""
    return np.stack([zeros, np.eye(4)[0] - zeros], axis=-2)


def joint_effects(factors: Array, words: Array) -> Array:
    """(..., settings, outcomes, strings), from one-qubit effects of shape (..., factors, 2, 4)."""
    qubits = words.shape[1]
    bits = to_bits(np.arange(2**qubits), qubits)
    return products(factors[..., words[:, None], bits, :])
