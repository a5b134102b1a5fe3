"""Chains of several sizes, fitted to most of the shots and scored on the rest."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from qtpipe.core.chains.descent import Climb, climb
from qtpipe.core.chains.likelihood import Likelihood
from qtpipe.core.chains.model import Model, enlarged, random_model, with_fresh_noise
from qtpipe.core.chains.properties import purities
from qtpipe.core.chains.shots import LocalShots
from qtpipe.core.chains.transfers import transfers_of
from qtpipe.core.numerics.linalg import Array

FINE_GAIN, MOST_STEPS = 0.3, 600  # of a fit whose numbers are reported
_HELD_OUT, _CANDIDATE_STEPS, _CHEAP_BOND = 0.2, 300, 4
_BLANK_ENTROPY = 0.3  # bits for each qubit


class Candidate(NamedTuple):
    """A fit to the training shots, with the log-probability of each held-out row."""

    model: Model
    value: float
    logs: Array


class HeldOutGain(NamedTuple):
    """A candidate's held-out log-likelihood less that of the chosen one."""

    bond: int
    noise: int
    gain: float
    stderr: float

    @property
    def is_clear(self) -> bool:
        return self.gain > 3 * self.stderr + 1


class Candidates:
    def __init__(self, shots: LocalShots, rng: np.random.Generator) -> None:
        self._training, self._held_out = map(Likelihood, shots.split(1 - _HELD_OUT, rng))
        self._rng, self.made = rng, dict[tuple[int, int], Candidate]()

    def from_start(self, start: Model, rival: Candidate | None = None) -> Candidate:
        """It gives up once it has overtaken a smaller `rival` in training alone."""
        shots, gains = self._training.shots, [-np.inf]

        def overfits(model: Model, value: float) -> bool:
            if rival is None or value < rival.value:
                return False
            score = self.score(self._tried(model, value), rival)
            gains.append(score.gain)
            return score.gain < min(-3 * score.stderr, gains[-2])

        # A candidate needs no fine optimum, and one with parameters to spare creeps up for long.
        gain = np.clip(1e-6 * shots.total * shots.qubits, FINE_GAIN, 20)
        ascend = partial(
            climb, self._training, shots=shots.total, gain=gain, most_steps=_CANDIDATE_STEPS
        )
        found = polished(self._training, ascend(start, is_hopeless=overfits), ascend)
        return self._tried(found.model, found.value)

    @property
    def qubits(self) -> int:
        return self._training.shots.qubits

    def _tried(self, model: Model, value: float) -> Candidate:
        return Candidate(model, value, self._held_out.logs(transfers_of(model.sites), model.odds))

    def at(self, bond: int, noise: int, smaller: Candidate | None = None) -> Candidate:
        if (bond, noise) not in self.made:
            if smaller is None and noise > 1:
                smaller = self.from_start(self._random(bond))
            found = []
            for start in self._starts(bond, noise, smaller):
                found.append(self.from_start(start, smaller))
                if smaller and self.score(found[-1], smaller).is_clear:
                    break
            self.made[bond, noise] = max(found, key=lambda x: self.score(x, found[0]).gain)
        return self.made[bond, noise]

    def _starts(self, bond: int, noise: int, smaller: Candidate | None) -> Iterator[Model]:
        """A grown start may never leave the smaller fit, as for a W state."""
        grows = smaller and (noise > 1 or not is_blank(smaller.model))
        if smaller and grows:
            yield grown(smaller.model, bond, noise, self._rng)
        if noise == 1 and (bond <= _CHEAP_BOND or not grows):
            yield self._random(bond)

    def _random(self, bond: int) -> Model:
        return random_model(self.qubits, bond, self._rng)

    def score(self, candidate: Candidate, base: Candidate) -> HeldOutGain:
        shots, gains = self._held_out.shots, candidate.logs - base.logs
        gain = float(shots.amounts @ gains)
        spread = gains - gain / shots.total
        by_setting = np.bincount(shots.settings, shots.amounts * spread)
        variance = max(shots.amounts @ spread**2, (by_setting**2).sum() * shots.splits_by_setting)
        return HeldOutGain(
            candidate.model.bond, candidate.model.noise, gain, float(np.sqrt(variance))
        )


def grown(model: Model, bond: int, noise: int, rng: np.random.Generator) -> Model:
    """The smaller fit has passed off as local noise what it lacked, so that is found afresh."""
    start = with_fresh_noise(enlarged(model, bond, noise, 0.1, rng), 0.05)
    return start.with_odds(min(model.odds, 0.1))


def polished(likelihood: Likelihood, found: Climb, ascend: Callable[[Model], Climb]) -> Climb:
    """Climb again from little local noise, if that may have hidden something.

    A start has no white noise, which would claim every shot while the rest is still poor, so local
    noise stands in for it. And strong noise may dephase a state such as GHZ for good, which costs a
    whole bit.
    """
    model = found.model
    gain, odds = (0, model.odds) if model.odds else likelihood.gain_from_white(model)
    may_be_dephased = entropy_of(model) > 0.9 and not is_blank(model)
    if not (gain > 2 or (may_be_dephased and found.converged)):
        return found
    again = ascend(with_fresh_noise(model, 1e-3).with_odds(odds))
    return max(found, again, key=lambda x: x.value)


def freed(model: Model) -> Model:
    """With enough white noise for a climb to move it."""
    return model.with_odds(max(model.odds, 1e-3))


def entropy_of(model: Model) -> float:
    return float(-np.log2(purities(model.transfers)[0][-1]))


def is_blank(model: Model) -> bool:
    """Whether it has found so little that it is no start for a larger one, nor a sign of what
    that would find."""
    return entropy_of(model) > _BLANK_ENTROPY * len(model.tensors)
