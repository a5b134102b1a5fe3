"""The rows that bear on a fidelity, and how much noise each of them brings.

To first order an estimate is a sum over rows of the mean score of their outcomes. If a row's score
has the deviation s, the variance sum(s^2 / shots) is least with shots in proportion to s. The best
scores depend on the shots in turn, so `search.py` takes the two steps in turn.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from qtpipe.analysis.error_bars.scores import RAREST, weighted_scores
from qtpipe.core.channels.forms import transfer_matrices, unitary_of
from qtpipe.core.channels.generators import transfer_of
from qtpipe.core.counts import Counts, draw
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.pauli import pauli_design
from qtpipe.core.designs.preparations import EIGENSTATES, QUBIT_STATES, InputStates
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.designs.readout import with_calibration, with_readout
from qtpipe.core.gates.derivatives import Jacobian
from qtpipe.core.gates.experiment import Experiment, both_outcomes
from qtpipe.core.gates.gauge import gauge_conditions
from qtpipe.core.gates.interior import solver_of
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array, inner
from qtpipe.core.numerics.paulis import pauli_expectations
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.experiments.grouping import settings_for_matrix
from qtpipe.experiments.precision.guess import Guess
from qtpipe.experiments.settings import Row

_BOTH_SIGNS = {x: EIGENSTATES[f"{x}+"] + EIGENSTATES[f"{x}-"] for x in "XYZ"}
_SEARCH_STEPS = 30  # for the best scores, which need only be roughly right
_SMALL_FLIP = 1e-4


class FidelityModel(ABC):
    """The shots are those of the `rows`, followed by those of the `calibrated` basis states."""

    even_share = 0.0  # of the shots, which is spread evenly whatever the deviations are

    def __init__(self, rows: list[Row], calibrated: list[str]) -> None:
        self.rows, self.calibrated = rows, calibrated

    @abstractmethod
    def deviations(self, shots: Array) -> Array:
        """Of one shot's score, in each row and calibration."""

    @abstractmethod
    def simulated(self, shots: Array, rng: np.random.Generator) -> Counts:
        """As they would be read."""


def _deviations(scores: Array, chances: Array) -> Array:
    centred = scores - np.vecdot(scores, chances)[..., None] / chances.sum(-1, keepdims=True)
    return np.sqrt(np.vecdot(centred**2, chances))


def _design_of(rows: list[Row]) -> Design:
    """For rows that are sorted by input, and then by setting."""
    settings = sorted({x.setting for x in rows})
    design = pauli_design(len(settings[0]), settings)
    if rows[0].prepared is None:
        return design
    words = {
        word: index for index, word in enumerate(dict.fromkeys(x.prepared or "" for x in rows))
    }
    pairs = np.array(
        [words[x.prepared or ""] * len(settings) + settings.index(x.setting) for x in rows]
    )
    inputs = InputStates.of(QUBIT_STATES, [*map(tuple, words)])
    return ProcessDesign(inputs, design, None if len(rows) == len(words) * len(settings) else pairs)


def rows_for_fidelity(target: Array, process: bool) -> list[Row]:
    """A gate's fidelity is that of its Choi state, whose input is read by preparing eigenstates."""
    words = settings_for_matrix(pauli_expectations(target[None])[0])
    if not process:
        rows = sorted(map(Row, words))
    else:
        size = len(words[0]) // 2
        inputs = [map("".join, product(*map(_BOTH_SIGNS.__getitem__, x[:size]))) for x in words]
        rows = [Row(x[size:], y, 1) for x, own in zip(words, inputs, strict=True) for y in own]
        rows.sort(key=lambda x: (x.prepared, x.setting))
    return rows


class KnownApparatusModel(FidelityModel):
    """A state, or a gate whose inputs are taken as exact."""

    def __init__(self, rows: list[Row], calibrated: list[str], target: Array, guess: Guess) -> None:
        super().__init__(rows, calibrated)
        self._target, self._guess, self._ideal = target, guess, _design_of(rows)
        self._chances = self._behind(guess.readout)
        # With no calibration the analysis takes readout error for the state's own.
        self._design = with_readout(self._ideal, guess.readout) if calibrated else self._ideal

    def _behind(self, readout: Array) -> Array:
        return np.maximum(with_readout(self._ideal, readout).probabilities(self._guess.state), 0)

    def deviations(self, shots: Array) -> Array:
        own = shots[: len(self.rows), None]
        counts, chances = Counts(self._design, self._chances * own), self._chances + RAREST / own
        variances = (chances / own)[None]
        scores = weighted_scores(counts, self._target[None], variances, _SEARCH_STEPS)[0]
        found = _deviations(scores, chances / chances.sum(axis=1, keepdims=True))
        return np.append(found, self._of_calibration(scores, shots[len(self.rows) :]))

    def _of_calibration(self, scores: Array, shots: Array) -> Array:
        if not self.calibrated:
            return shots
        readout, size = self._guess.readout, len(self._guess.readout)
        slopes = np.zeros((size, 2))  # by the chance of misreading each qubit's 0 and 1
        for qubit, bit in np.ndindex(size, 2):
            moved = readout.copy()
            moved[qubit, :, bit] += _SMALL_FLIP * (1 - 2 * np.eye(2)[bit])
            slopes[qubit, bit] = inner(scores, self._behind(moved) - self._chances) / _SMALL_FLIP
        # The interval has room for flips that the calibration happened not to see.
        sharing = len(shots) / 2
        flips = 1 - readout.diagonal(0, 1, 2) + (1 + size / 3) / (shots.mean() * sharing)
        by_bit = np.sqrt(np.sum(slopes**2 * flips, axis=0))
        return by_bit if sharing == 1 else np.full(len(shots), by_bit.mean() / sharing)

    def simulated(self, shots: Array, rng: np.random.Generator) -> Counts:
        own, rest = np.split(shots, [len(self.rows)])
        table = draw(self._chances.copy(), own, own.shape, rng)
        if not self.calibrated:
            return Counts(self._ideal, table)
        readout = self._guess.readout
        if len(rest) == 2:
            tallies = rng.multinomial(rest, readout.swapaxes(1, 2)).swapaxes(1, 2)
        else:
            tallies = rng.multinomial(rest, reduce(np.kron, readout).T).T
        return Counts(with_calibration(self._ideal, tallies), table)


class RepeatedGateModel(FidelityModel):
    """A gate that is fitted with its apparatus. Every run must have all the inputs and settings."""

    even_share = 0.3  # which keeps all the rest of the model, and its fit test, well determined

    def __init__(self, rows: list[Row], repeats: list[int], target: Array, guess: Guess) -> None:
        super().__init__(rows, [])
        design, gate = _design_of(rows[: len(rows) // len(repeats)]), unitary_of(target)
        assert isinstance(design, ProcessDesign) and gate is not None
        self._design, self._repeats = design, np.array(repeats)
        table = np.ones((len(repeats), design.settings, design.outcomes))
        experiment = Experiment.of(design, self._repeats, table)
        noise = transfer_matrices(guess.state[None])[0] @ transfer_of(gate).T
        effects = guess.readout[experiment.effects.qubit] @ both_outcomes(experiment.effects.ideal)
        self._model = GateModel.of(
            experiment, gate, noise, noise[0], experiment.inputs.ideal, effects
        )
        self._chances = np.maximum(self._model.probabilities, 0)

    def deviations(self, shots: Array) -> Array:
        own = shots.reshape(*self._chances.shape[:-1], 1)
        model = self._model.on(replace(self._model.experiment, table=own * self._chances))
        jacobian, conditions = Jacobian(model), gauge_conditions(model)
        weights = own**2 / (own * self._chances + RAREST)
        slope = np.zeros((1, len(model.values)))  # of the fidelity, Tr(R^T G) / d^2
        slope[:, jacobian.of_gate] = jacobian.by_parameters(model.rotation[None] / model.strings)
        step = solver_of(jacobian.information(weights) + conditions.T @ conditions, 1.0)(slope)
        return _deviations(jacobian.push(step)[0] * weights, self._chances + RAREST / own).ravel()

    def simulated(self, shots: Array, rng: np.random.Generator) -> Counts:
        own = shots.reshape(len(self._repeats), -1)
        table = draw(self._chances.reshape(*own.shape, -1).copy(), own, own.shape, rng)
        return RepeatedCounts(self._design, table, repeats=self._repeats)
