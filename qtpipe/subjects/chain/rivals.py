"""Other chains that explain the data as well as the fit. Where they differ, the data cannot tell.

Refits of halves start from the fit, and stay wherever the likelihood is flat. So each main number
is also pushed up and down on purpose, by adding a multiple of it to the log-likelihood.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from qtpipe.core.basics.progress import Progress
from qtpipe.core.chains import properties
from qtpipe.core.chains.candidates import FINE_GAIN, MOST_STEPS, freed
from qtpipe.core.chains.descent import Climb, climb
from qtpipe.core.chains.likelihood import Likelihood
from qtpipe.core.chains.model import Model, with_fresh_noise
from qtpipe.core.chains.search import AS_LIKELY
from qtpipe.core.chains.transfers import log_trace
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.threads import side_by_side
from qtpipe.subjects.chain.reported import Asked, constant_and_size

# A number with the standard error s moves by _PUSH s^2, and costs (_PUSH s)^2 / 2. So one that is
# well known hardly moves, and one that is free goes as far as it can.
_PUSH = 60
_LOCAL_WEIGHT = 3  # the settings are checked for strings of this length in another way
_MOST_STEPS, _MOST_AT_ONCE = 200, 4
# Of the transfers, whatever their trace: a number, and its gradient.
Pushed = Callable[[Array], tuple[float, Array]]


def best_and_rivals(
    likelihood: Likelihood, fits: list[Climb], asked: Asked, progress: Progress
) -> tuple[Climb, list[Model]]:
    """A push may lead to a higher maximum than the `fits` have, and that is then the best."""
    best, total = fits[0], likelihood.shots.total
    # Dephasing that the data cannot see may have wiped out a coherence, and its gradient with it.
    start = freed(with_fresh_noise(best.model, 1e-3))
    pushes = [(x, sign) for x in _numbers(asked) for sign in (_PUSH, -_PUSH)]

    def pushed(push: tuple[Pushed, int]) -> Climb:
        def objective(transfers: Array, odds: float) -> tuple[float, Array, float]:
            value, gradient, in_odds = likelihood(transfers, odds)
            number, slope = push[0](transfers)
            return value + push[1] * number, gradient + push[1] * slope, in_odds

        found = climb(objective, start, total, FINE_GAIN, _MOST_STEPS)
        return found._replace(value=likelihood.value(found.model))

    def take(found: Climb) -> None:
        others.append(found)
        progress("testing what the data fix", (len(others) - len(fits)) / len(pushes))

    others = list(fits)
    side_by_side(pushed, pushes, take, _MOST_AT_ONCE)
    if (top := max(others, key=lambda x: x.value)).value > best.value + AS_LIKELY:
        best = climb(likelihood, top.model, total, FINE_GAIN, MOST_STEPS)
    # The best gains a little on each qubit from noise that the data cannot see, since that frees
    # its other errors from the bound of positivity.
    least = best.value - AS_LIKELY - likelihood.shots.qubits / 2
    return best, [x.model for x in others if x.value > least]


def _numbers(asked: Asked) -> Iterator[Pushed]:
    def log_purity(transfers: Array) -> tuple[float, Array]:
        purity, gradient = properties.purity_with_gradient(transfers)
        norm, of_norm = log_trace(transfers)
        return np.log(purity) / 2 - norm, gradient / purity / 2 - of_norm

    yield log_purity
    if asked.target:
        yield _per_trace(partial(properties.fidelity_with_gradient, target=asked.target.ket))
    for _, terms in asked.observables:
        spans = (len(letters.strip("I")) for weight, letters in terms if weight)
        if max(spans, default=0) > _LOCAL_WEIGHT:
            scaled = [(weight / constant_and_size(terms)[1], letters) for weight, letters in terms]
            yield _per_trace(partial(properties.mean_with_gradient, terms=scaled))


def _per_trace(linear: Pushed) -> Pushed:
    def divided(transfers: Array) -> tuple[float, Array]:
        (value, gradient), (norm, of_norm) = linear(transfers), log_trace(transfers)
        return value / np.exp(norm), (gradient - value * of_norm) / np.exp(norm)

    return divided
