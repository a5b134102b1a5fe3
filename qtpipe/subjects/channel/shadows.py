"""Classical shadows of a process, from pairs of input and setting that were drawn at random.

Preparing an input is like finding its transpose on one half of the Choi state. But the experimenter
picks that "outcome", and may repeat it for many shots. So a pair is one draw, and only its output
has parities. A parity is predicted from the input itself, and scored by the input's dual: the
operator whose mean over the draw undoes the averaging. For the six Pauli eigenstates and the
tetrahedral ones the dual of a qubit's input is proportional to 3 input - I, as in a state's shadow.
"""

import numpy as np

from qtpipe.analysis.error_bars.shadows import Shadows, Terms
from qtpipe.analysis.error_bars.unseen import SEES, at_stake
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.random_pairs import pairs_of
from qtpipe.core.numerics.kronecker import apply_kronecker
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations, pauli_sum, string_lengths

_TRANSPOSED = np.array([1, 1, -1, 1])  # what that does to I, X, Y and Z
_ROUNDING = 1e-9


class ProcessShadows(Shadows):
    """A *probe* is an input with a Pauli string of the output, which several pairs may measure."""

    drawn = "pairs of input and setting"

    def _learn_the_draw(self, design: Design) -> None:
        pairs = pairs_of(design)
        assert not isinstance(pairs, str)
        self.qubits, self.possible, self._letters = len(pairs.menus), pairs.possible, None
        self._inputs = [menu * _TRANSPOSED for menu in pairs.menus]
        # Each undoes the mean over a qubit's inputs of input input^T.
        self._inverse_frames = [np.linalg.inv(x.T @ x / len(x)) for x in self._inputs]
        self._is_drawn = np.zeros([*map(len, self._inputs), *[3] * self.qubits], bool)
        self._is_drawn[(*pairs.inputs.T, *pairs.letters.T)] = True

    def terms(self, observable: Array) -> Terms:
        """The channel preserves the trace, so strings with no letter on the output are known."""
        strings = pauli_expectations(observable[None])
        dual = pauli_sum(self._on_the_input(self._inverse_frames, strings).reshape(1, -1))[0]
        own = _rounded(self.parities_of(observable))
        coefficients = self.weights * _rounded(self.parities_of(dual / len(dual)))
        own[:, 0] = coefficients[:, 0] = 0
        own_probes, dual_probes = self._probes(observable)
        products, lengths = own_probes * dual_probes, string_lengths(self.qubits)
        totals, sizes, squares, reaches = (
            np.bincount(lengths, x.sum(axis=0))
            for x in (products, np.abs(products), products**2, np.abs(dual_probes))
        )
        typical = np.divide(squares, sizes, np.full(len(sizes), sizes.max() or 1), where=sizes > 0)
        # A draw that meets a probe scores it by the inverse of the chance of that.
        typical *= len(products) * 3.0 ** np.arange(self.qubits + 1)
        return Terms(strings[0, 0] / len(observable), own, coefficients, totals, typical, reaches)

    def at_stake(self, observable: Array, is_fidelity: bool) -> float:
        own, duals = self._probes(observable)
        is_drawn = self._is_drawn.reshape(len(own), -1)
        is_seen = apply_kronecker([SEES.T] * self.qubits, is_drawn.astype(float)) > 0
        weights = np.abs(duals * own if is_fidelity else duals) * ~is_seen
        by_pair = apply_kronecker([SEES / SEES.sum(axis=0)] * self.qubits, weights)
        return at_stake(by_pair.ravel(), is_drawn.mean(), self.confidence)

    def _probes(self, observable: Array) -> tuple[Array, Array]:
        """(inputs, strings): each probe's value for the observable, and its weight in the sum."""
        strings = pauli_expectations(observable[None])
        duals = [x @ y / len(x) for x, y in zip(self._inputs, self._inverse_frames, strict=True)]
        own, weights = (_rounded(self._on_the_input(x, strings)) for x in (self._inputs, duals))
        own[:, 0] = weights[:, 0] = 0
        return own, weights / len(observable)

    def _on_the_input(self, factors: list[Array], strings: Array) -> Array:
        """The Choi state's strings, (1, 16^n), with a factor applied to each qubit of the input."""
        return apply_kronecker(factors, strings.reshape(4**self.qubits, -1).T).T


def _rounded(values: Array) -> Array:
    """So that what should be zero has no sign."""
    return values * (np.abs(values) > _ROUNDING * np.abs(values).max())
