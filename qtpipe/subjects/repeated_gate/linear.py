"""The model near its fit, as a linear one that is free of positivity."""

from functools import cached_property

import numpy as np

from qtpipe.analysis.error_bars.scores import RAREST
from qtpipe.analysis.gates.sensitivity import Sensitivity
from qtpipe.core.channels.generators import amplification
from qtpipe.core.channels.quantities import error_angles
from qtpipe.core.gates.derivatives import Jacobian
from qtpipe.core.gates.gauge import (
    axes_of,
    distortions,
    frame_of,
    frame_slopes,
    gauge_conditions,
    in_frame,
    misalignments,
)
from qtpipe.core.gates.interior import Solver, solver_of
from qtpipe.core.gates.model import GateModel
from qtpipe.core.numerics.linalg import Array

# Positivity keeps each entry of the noise's transfer matrix within a few times the incoherent error
# of the identity's. Without that knowledge, an entry that repeats do not amplify would blur those
# that they do. It enters as a normal prior of this width, on all but the incoherent error itself.
_NOISE_ROOM = 4
# All of a qubit's inputs and settings may be turned alike by this, or by as much as they disagree.
_FRAME_DOUBT = np.radians(1)
_LEAST_AMPLIFICATION = 0.3


class LinearModel(Sensitivity):
    def __init__(self, model: GateModel, target: Array | None) -> None:
        experiment = model.experiment
        self.model, self.jacobian, self.transfer = model, Jacobian(model), model.transfer
        self.longest, self.has_shots = int(experiment.repeats[-1]), experiment.shots[..., 0] > 0
        chances = np.maximum(model.probabilities, 0)
        self.table, self.fitted = experiment.table[self.has_shots], chances[self.has_shots]
        # The inverse variance of each frequency.
        self.weights = experiment.shots**2 / (experiment.shots * chances + RAREST)
        # The true gauge may be as far from this one as the apparatus is from its labels.
        fitted, ideal, _ = axes_of(model)
        distance = np.sqrt(np.mean(np.sum((fitted - ideal) ** 2, axis=1)))
        self._conditions = gauge_conditions(model, distance)
        information = self.jacobian.information(self.weights)
        information += self._conditions.T @ self._conditions
        # No parameter ranges much further than 1, which bounds those that the counts leave open.
        self.solve: Solver = solver_of(information, 1.0)
        self._bound_the_noise(information)
        self.frames = tuple(in_frame(model, x).transfer for x in self._other_frames(target))

    def _bound_the_noise(self, information: Array) -> None:
        """Add the prior, whose precision is diag(_precision) less the outer square of _spared."""
        model, noise = self.model, self.model.blocks.noise
        level = np.zeros(len(model.values))  # the direction of the incoherent error
        level[noise] = np.eye(model.strings).ravel()[noise.start - noise.stop :]
        level /= np.linalg.norm(level)
        stderr = np.sqrt(level @ self.solve(level) / model.strings)
        room = _NOISE_ROOM * (1 - np.trace(model.noise) / model.strings + 2 * stderr)
        sharpness = max(room**-2, 1)
        self._precision, self._spared = np.ones(len(level)), level * np.sqrt(sharpness - 1)
        self._precision[noise], own = sharpness, np.flatnonzero(level)
        information[np.ix_(own, own)] -= np.outer(self._spared[own], self._spared[own])
        self.solve_bounded = solver_of(information, self._precision)

    def scores(self, gradients: Array, is_rough: bool = False) -> tuple[Array, Array]:
        grown = len(self.model.gate) - self.model.strings
        whole = np.pad(gradients, [(0, 0), (0, grown), (0, grown)])
        slopes = np.zeros((len(gradients), len(self.model.values)))
        slopes[:, self.jacobian.of_gate] = self.jacobian.by_parameters(whole)
        return self.scores_by_parameters(slopes)

    def scores_by_parameters(self, slopes: Array) -> tuple[Array, Array]:
        steps = self.solve_bounded(slopes)
        spared, gauge = steps @ self._spared, steps @ self._conditions.T
        blind = slopes[:, self.model.blocks.turn] @ self._blind_turns
        prior = (steps * self._precision) @ steps.T - np.outer(spared, spared)
        prior += gauge @ gauge.T + blind @ blind.T
        return (self.jacobian.push(steps) * self.weights)[:, self.has_shots], prior

    @cached_property
    def _blind_turns(self) -> Array:
        """As columns, the rotations that cancel in every run, as a tilt of X's axis does in pairs.

        Noise makes the fitted gate seem to show them, so they are given a variance of 1.
        """
        factor = np.gcd.reduce(self.model.experiment.repeats)
        axes, sizes, _ = np.linalg.svd(amplification(self.model.unitary, factor))
        return axes[:, sizes < _LEAST_AMPLIFICATION]

    def _other_frames(self, target: Array | None) -> list[Array]:
        """That of the inputs alone, that of the settings alone, and one turned towards the gate."""
        model = self.model
        found = list(map(frame_of, distortions(model)))
        if target is not None:
            slopes, angles = frame_slopes(target), error_angles(model.unitary, target)[1:]
            # The small ridge passes over directions in which the gate hardly depends on the frame.
            gram = slopes.T @ slopes + 1e-3 * np.eye(slopes.shape[1])
            best = -np.linalg.solve(gram, slopes.T @ angles).reshape(-1, 3)
            sizes = np.linalg.norm(best, axis=1, keepdims=True)
            allowed = np.maximum(misalignments(model), _FRAME_DOUBT)[:, None]
            found.append(best * allowed / np.maximum(sizes, allowed))
        return found
