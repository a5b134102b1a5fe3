"""Choosing a chain's bond and noise dimensions on held-out shots, and fitting it to all of them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from qtpipe.core.basics.progress import Progress
from qtpipe.core.chains.candidates import (
    FINE_GAIN,
    MOST_STEPS,
    Candidate,
    Candidates,
    HeldOutGain,
    freed,
    grown,
    is_blank,
    polished,
)
from qtpipe.core.chains.descent import Climb, climb
from qtpipe.core.chains.kets import Ket, padded, truncated
from qtpipe.core.chains.likelihood import Likelihood
from qtpipe.core.chains.model import Model, depolarising, enlarged, random_model
from qtpipe.core.chains.properties import fidelity_with_gradient
from qtpipe.core.chains.shots import LocalShots
from qtpipe.core.chains.transfers import transfers_of
from qtpipe.core.numerics.threads import one_blas_thread

BONDS, NOISES = (1, 2, 3, 4, 5, 6, 8), (1, 2, 4)
AS_LIKELY = 4.0  # a loss of log-likelihood that does not rule a chain out
_MOST_WORK = 1.5e10  # rows times qubits times bond^4, for a bond that nobody asked for
_CHEAP_WORK, _MOST_STARTS = 1.5e9, 4
_FAR_FROM_A_HINT, _ALL_OF_A_HINT = 0.3, 0.98  # in fidelity
_UNSEEN = Progress()


class FittedChain(NamedTuple):
    climbs: list[Climb]  # from several starts, with the same dimensions and the best first
    scores: list[HeldOutGain]
    # What a larger bond gains on held-out shots, or if none can be tried, what the last increase
    # gained. It is None where the search ended because nothing more was gained.
    wanting: HeldOutGain | None
    rivals: list[Model]  # the fit from the hint, if it is as likely and yet was not chosen
    short_of_the_hint: int | None  # the largest bond allowed, if the hint needs more


def largest_bond(shots: LocalShots) -> int:
    """That the search tries. A pure state needs at most 2^(n / 2), and noise may need more."""
    affordable = (_MOST_WORK / (len(shots.amounts) * shots.qubits)) ** 0.25
    return max(x for x in BONDS if x <= max(min(affordable, 2 ** (shots.qubits // 2 + 1)), 2))


def fit_chain(
    shots: LocalShots,
    rng: np.random.Generator,
    bond: int | None = None,
    noise: int | None = None,
    progress: Progress = _UNSEEN,
    hint: Ket | None = None,
) -> FittedChain:
    """Dimensions that are not given are chosen.

    If the fit is far from the `hint`, or has too small a bond for it, that is one more start.
    """
    choosing, fitting = progress.split(3, 1)
    with one_blas_thread():
        candidates, most = Candidates(shots, rng), largest_bond(shots)
        bonds = [bond] if bond else [x for x in BONDS if x <= most]
        cheap = (_CHEAP_WORK / (len(shots.amounts) * shots.qubits)) ** 0.25
        chosen = _chosen(candidates, bonds, [noise] if noise else list(NOISES), cheap, choosing)
        rivals, is_held = list[Model](), True
        if hint:
            short, is_held = _shortened(hint, bonds)
            fidelity = fidelity_with_gradient(chosen.model.transfers, hint)[0]
            start = Model(padded(short), depolarising(len(hint), 0.05))
            if fidelity < _FAR_FROM_A_HINT or start.bond > chosen.model.bond:
                start = enlarged(start, bond or start.bond, noise or 1, 0.05, rng)
                chosen, rivals = _beside(candidates, chosen, candidates.from_start(start, chosen))
        is_largest = chosen.model.bond == bonds[-1]
        wanting = _wanting(candidates, chosen, most) if is_largest else None
        climbs = _from_several_starts(Likelihood(shots), chosen.model, rng, fitting)
    scores = [candidates.score(x, chosen) for x in candidates.made.values()]
    return FittedChain(climbs, scores, wanting, rivals, None if is_held else bonds[-1])


def _chosen(
    candidates: Candidates, bonds: list[int], noises: list[int], cheap: float, progress: Progress
) -> Candidate:
    """Step to the first larger model that predicts better."""
    best = candidates.at(bonds[0], noises[0])
    while True:
        for bond, noise in _larger(best.model, bonds, noises, cheap):
            progress(f"trying bond {bond}, noise {noise}", 1 - 0.8 ** len(candidates.made))
            candidate = candidates.at(bond, noise, best)
            score = candidates.score(candidate, best)
            if score.gain > score.stderr + 1:
                best = candidate
                break
        else:
            return best


def _larger(
    model: Model, bonds: list[int], noises: list[int], cheap: float
) -> list[tuple[int, int]]:
    """The bond comes before the noise, which could take the place of entanglement.

    Up to the `cheap` bond there are two longer steps. One more bit to carry along the chain doubles
    the bond, and a mixture of two states needs more of both.
    """
    wider, noisier = [x for x in bonds if x > model.bond], [x for x in noises if x > model.noise]
    found = [(x, model.noise) for x in wider[: 3 if is_blank(model) else 1]]
    found += [(model.bond, x) for x in noisier[:1]]
    longer = [(x, model.noise) for x in wider if x == 2 * model.bond]
    longer += zip(wider, noisier[:1], strict=False)
    return found + [x for x in longer if x[0] <= cheap]


def _shortened(hint: Ket, bonds: list[int]) -> tuple[Ket, bool]:
    """At the least of these bonds that holds nearly all of it, and whether there is one."""
    for bond in bonds:
        short = truncated(hint, bond)
        if fidelity_with_gradient(transfers_of(padded(short)), hint)[0] > _ALL_OF_A_HINT:
            return short, True
    return short, False


def _beside(
    candidates: Candidates, chosen: Candidate, hinted: Candidate
) -> tuple[Candidate, list[Model]]:
    """The one to keep, and the hinted one as its rival if the data cannot rule that out."""
    if candidates.score(hinted, chosen).is_clear:
        candidates.made[hinted.model.bond, hinted.model.noise] = hinted
        return hinted, []
    return chosen, [hinted.model] if hinted.value > chosen.value - AS_LIKELY else []


def _wanting(candidates: Candidates, chosen: Candidate, most: int) -> HeldOutGain | None:
    bond, noise = chosen.model.bond, chosen.model.noise
    if bond >= 2 ** (candidates.qubits // 2) and noise == 1:
        return None
    if larger := [x for x in BONDS if bond < x <= most]:
        score = candidates.score(candidates.at(larger[0], noise, chosen), chosen)
        return score if score.is_clear else None
    smaller = [x for x in candidates.made.values() if x.model.bond < bond]
    smaller = smaller or [candidates.at(max(x for x in BONDS if x < bond), noise)]
    score = min((candidates.score(chosen, x) for x in smaller), key=lambda x: x.gain)
    return score if score.gain > 0 else None


def same_height(first: Climb, second: Climb) -> bool:
    """Whether two maxima differ by no more than slow convergence and faint features explain."""
    return abs(first.value - second.value) < 5 + 0.02 * first.model.tensors.size


def _from_several_starts(
    likelihood: Likelihood, chosen: Model, rng: np.random.Generator, progress: Progress
) -> list[Climb]:
    """The best first. Random starts are added until it has been reached twice."""
    shots, found, start = likelihood.shots, list[Climb](), freed(chosen)
    ascend = partial(climb, likelihood, shots=shots.total, gain=FINE_GAIN, most_steps=MOST_STEPS)
    for number in range(_MOST_STARTS):
        progress(f"fitting from start {number + 1}", 1 - 0.5**number)
        own = polished(likelihood, ascend(start), ascend)
        found.append(own if own.model.odds else ascend(freed(own.model)))
        found.sort(key=lambda x: -x.value)
        if found[1:] and same_height(*found[:2]):
            break
        start = random_model(shots.qubits, chosen.bond, rng)
        if chosen.noise > 1:
            pure = ascend(start, gain=10 * FINE_GAIN).model
            start = grown(pure, chosen.bond, chosen.noise, rng)
    return found
