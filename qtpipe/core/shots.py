"""Rows of shots: the data of a register of any width, whose qubits are counted a few at a time."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qtpipe.core.basics.limits import MAX_TABLE_ENTRIES, check_entries
from qtpipe.core.counts import Counts, as_integers
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.settings import Settings, design_of
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.homogeneity import Agreement, agreement, disturbed_qubit
from qtpipe.core.numerics.linalg import Array


@dataclass
class Shots:
    """Each row is one outcome of one setting, which was seen `amounts` times."""

    settings: Settings
    bits: Array  # (qubits, rows)
    amounts: Array
    _designs: dict[tuple[int, bytes], Design] = field(default_factory=dict)  # most parts share one

    @cached_property
    def words(self) -> Array:
        """(qubits, rows): the label of each basis."""
        small = self.settings.words.astype(np.min_scalar_type(len(self.settings.labels)))
        return np.ascontiguousarray(small[self.settings.index].T)

    def marginal(self, qubits: list[int]) -> Counts:
        """The counts of these qubits, whatever the others were measured in."""
        words = self.words[qubits]
        cells = index = compact(*words)
        distinct = replace(self.settings, index=index, words=words[:, first_rows(index)].T)
        size = len(distinct.words) << len(qubits)
        check_entries(size, MAX_TABLE_ENTRIES, "the table")
        for qubit in qubits:
            cells = 2 * cells + self.bits[qubit]
        table = np.bincount(cells, self.amounts, size).reshape(len(distinct.words), -1)
        if (key := (len(qubits), distinct.words.tobytes())) not in self._designs:
            self._designs[key] = design_of(distinct)
        return Counts(self._designs[key], as_integers(table))

    def disturbed_qubit(self) -> int | None:
        in_time = np.argsort(first_rows(self.settings.index))
        index = np.argsort(in_time)[self.settings.index]
        ones = np.array([np.bincount(index, self.amounts * x) for x in self.bits])
        shots = np.bincount(index, self.amounts)
        return disturbed_qubit(self.settings.words[in_time].T, ones, shots)

    def agreement(self, groups: Array) -> Agreement:
        """Compare the groups on each qubit and adjacent pair, as whole outcomes seldom repeat."""
        qubits = range(len(self.bits))
        parts = [[q] for q in qubits] + [[q - 1, q] for q in qubits[1:]]
        tests = [
            agreement(groups, compact(*self.words[x]), compact(*self.bits[x]), self.amounts)
            for x in parts
        ]
        least = min(test.p_value for test in tests)
        return Agreement(min(least * len(tests), 1), all(test.identical for test in tests))
