"""A lower bound on the fidelity that needs no model, from the target's parent Hamiltonian.

If the target is U|0...0>, the operators O_q = U Z_q U* commute, and it is the only state on which
all are 1. So H = sum (1 - O_q) / 2 has the gap 1, and the fidelity is at least 1 - <H>. A shallow
circuit leaves each O_q on a few qubits, where the shots can measure it.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.error_bars.ends import normal_quantile
from qtpipe.core.chains.kets import ChainTarget, Gate, in_ascending_order, padded
from qtpipe.core.chains.properties import strings_on
from qtpipe.core.chains.shots import LocalShots, with_ones
from qtpipe.core.chains.transfers import transfers_of
from qtpipe.core.designs.randomness import are_paulis, why_not_uniform
from qtpipe.core.numerics.bits import from_bits
from qtpipe.core.numerics.kronecker import apply_kronecker, in_pairs, kron_each
from qtpipe.core.numerics.linalg import Array, chunks, dagger
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum
from qtpipe.errors import Declined
from qtpipe.subjects.chain.marginals import products

_WIDEST, _MOST_BOND, _MOST_WORK, _ROUNDING = 8, 8, 1e12, 1e-9
_FEWEST_RANDOM_SETTINGS = 100


class LocalTerm(NamedTuple):
    qubits: list[int]  # ascending
    weights: Array  # of the Pauli strings on them, with an axis for each qubit


class ParentBound:
    """It raises `Declined` if the target or the settings do not allow one."""

    def __init__(self, target: ChainTarget, shots: LocalShots) -> None:
        if target.gates is None:
            raise Declined("the target is not given as a circuit")
        terms = _terms(target.gates, shots.qubits)
        work = len(shots.by_setting) * sum(x.weights.size**1.25 for x in terms)
        if max(map(len, target.ket)) > _MOST_BOND or work > _MOST_WORK:
            raise Declined("the target's circuit is too deep")
        ideal = strings_on(transfers_of(padded(target.ket)), [x.qubits for x in terms])
        self._is_sampled = False
        self._terms = [(self._per_sighting(x, shots), y) for x, y in zip(terms, ideal, strict=True)]

    def _per_sighting(self, term: LocalTerm, shots: LocalShots) -> LocalTerm:
        """Each weight over the share of the shots that see its string, or else over the chance."""
        axes, used = shots.axes[term.qubits], shots.by_setting > 0
        if are_paulis(axes[axes.any(axis=-1)]):
            seen, half = with_ones(axes**2), len(axes) // 2
            first, second = products(seen[:half]), products(seen[half:])
            shares = (first.T * shots.by_setting @ second) / shots.total
            shares = shares.reshape(term.weights.shape)
            if (shares[np.abs(term.weights) > _ROUNDING] > _ROUNDING).all():
                return term._replace(weights=term.weights / np.maximum(shares, _ROUNDING))
        draws = shots.by_setting[used] / shots.by_setting[used].mean()
        if (
            used.sum() < _FEWEST_RANDOM_SETTINGS
            or not axes.any(axis=-1).all()
            or why_not_uniform(axes[:, used].swapaxes(0, 1), draws)
        ):
            raise Declined("the settings are not random, and do not measure all of its terms")
        self._is_sampled = True
        scales = reduce(np.multiply.outer, [np.array([1, 3, 3, 3])] * len(axes))
        return term._replace(weights=term.weights * scales)

    def _scores(self, shots: LocalShots) -> Array:
        """Each row's estimate of -<H>. What the target would give in its setting is taken off,
        which removes most of the scatter between the settings."""
        found = np.zeros(len(shots.amounts))
        for (qubits, weights), ideal in self._terms:
            size = len(qubits)
            outcomes = from_bits(shots.bits[qubits].T)
            parities = in_pairs([np.column_stack([[1, 1], x]) for x in shots.signs[qubits]])
            for some in chunks(len(shots.by_setting), 3**size, 2**21):
                rows = shots.rows_of(some)
                own, means = (_by_subset(x, shots.axes[qubits, some]) for x in (weights, ideal))
                table = apply_kronecker(parities, own) - np.vecdot(own, means)[:, None]
                found[rows] += table[shots.settings[rows] - some.start, outcomes[rows]] / 2
        return found

    def value(self, shots: LocalShots) -> float:
        return 1 + float(shots.amounts @ self._scores(shots)) / shots.total

    def quantity(self, shots: LocalShots, more_variance: float, confidence: float) -> Quantity:
        scores, total = self._scores(shots), shots.total
        mean = shots.amounts @ scores / total
        variance = shots.amounts @ (scores - mean) ** 2
        if self._is_sampled:
            by_setting = np.bincount(shots.settings, shots.amounts * (scores - mean))
            variance = np.maximum(variance, by_setting @ by_setting)
        stderr, z = np.sqrt(variance / total**2 + more_variance), normal_quantile(confidence)
        # Errors that never happened to be seen leave no variance, as for a perfect cluster state.
        unseen = z**2 * max(np.abs(x.weights).max() for x, _ in self._terms) / total
        ends = [1 + np.minimum(mean, 0) - z * stderr - unseen, 1 + mean + z * stderr]
        value, *ends = np.minimum([1 + mean, *ends], 1).tolist()
        return Quantity(value=value, stderr=float(stderr), interval=ends)


def _by_subset(weights: Array, axes: Array) -> Array:
    """[setting, subset of the qubits]: the strings on just that subset, along the axes there."""
    factors = np.zeros((*axes.shape[:2], 2, 4))
    factors[..., 0, 0], factors[..., 1, 1:] = 1, axes
    start, half = np.ones((axes.shape[1], 1, 1)), len(axes) // 2
    first, second = (reduce(kron_each, x, start) for x in (factors[:half], factors[half:]))
    summed = first.reshape(-1, 4**half) @ weights.reshape(4**half, -1)
    found = summed.reshape(len(first), 2**half, -1) @ second.swapaxes(1, 2)
    return np.asarray(found.reshape(len(first), -1))


def _terms(gates: list[Gate], qubits: int) -> list[LocalTerm]:
    found, turns = [], dict[int, Array]()
    for start in range(qubits):
        term = LocalTerm([start], np.array([0.0, 0, 0, 1]))
        for index, (matrix, places) in enumerate(gates):
            if any(q in term.qubits for q in places):
                if index not in turns:
                    turns[index] = _on_strings(in_ascending_order(matrix, places))
                term = _turned(term, turns[index], sorted(places))
                if len(term.qubits) > _WIDEST:
                    raise Declined(f"the target's circuit spreads a qubit over more than {_WIDEST}")
        found.append(term)
    return found


def _on_strings(gate: Array) -> Array:
    """[string after, string before]"""
    strings = pauli_sum(np.eye(gate.size))
    return pauli_expectations(gate @ strings @ dagger(gate)).T / len(gate)


def _turned(term: LocalTerm, turn: Array, places: list[int]) -> LocalTerm:
    qubits, weights = sorted({*term.qubits, *places}), term.weights
    for axis, q in enumerate(qubits):
        if q not in term.qubits:
            weights = np.moveaxis(np.multiply.outer([1.0, 0, 0, 0], weights), 0, axis)
    axes, front = [*map(qubits.index, places)], range(len(places))
    moved = np.moveaxis(weights, axes, front)
    weights = np.moveaxis((turn @ moved.reshape(len(turn), -1)).reshape(moved.shape), front, axes)
    for axis in reversed(axes):  # a gate that commutes with it leaves the identity there
        if np.abs(weights.take([1, 2, 3], axis)).max() < _ROUNDING:
            weights = weights.take(0, axis)
            del qubits[axis]
    return LocalTerm(qubits, weights)
