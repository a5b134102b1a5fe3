"""The fit from several starts. That they agree is the check that its maximum is the highest."""

from functools import partial
from typing import NamedTuple

import numpy as np

from qtpipe.core.basics.progress import Progress
from qtpipe.core.gates.experiment import Experiment
from qtpipe.core.gates.fit import Staged, fit_in_stages, misfit_of, rough_gate, starting_model
from qtpipe.core.numerics.linalg import Array, nearest_unitary

_HOPELESS = 10  # times the expected deviance, which more starts will not mend
_SAME_MAXIMUM = 1.0  # in log-likelihood


class Search(NamedTuple):
    found: Staged
    starts: int
    agreeing: int


def search(
    experiment: Experiment, target: Array | None, rng: np.random.Generator, progress: Progress
) -> Search:
    """The first start is the linear estimate's unitary, and the others are it or the target, with
    all axes turned at random. If no run has one repeat, all need the target."""
    first = rough_gate(experiment) if 1 in experiment.repeats else target
    assert first is not None
    fits: list[Staged] = []
    for number, part in enumerate(progress.split(4, 4, 1, 1)):  # the last two are seldom needed
        is_near = target is not None and abs(np.vdot(first, target)) ** 2 > 0.9 * target.size
        unitary = target if number and is_near and target is not None else first
        start = starting_model(experiment, nearest_unitary(unitary), rng if number else None)
        task = f"checking from start {number + 1}" if number else "fitting"
        fits.append(fit_in_stages(start, rng, partial(part, task)))
        best = max(fits, key=_merit)
        agreeing = sum(_is_the_same(x, best) for x in fits)
        if agreeing > 1 or (number and misfit_of(best.best.model) > _HOPELESS):
            break
    return Search(best, len(fits), agreeing)


def _merit(fit: Staged) -> tuple[int, float]:
    model = fit.best.model
    return len(model.experiment.repeats), model.log_likelihood


def _is_the_same(one: Staged, other: Staged) -> bool:
    """Beyond an ambiguous gap many maxima are about as high, so only the runs before it count."""
    if one.unambiguous and other.unambiguous:
        left, right = one.unambiguous, other.unambiguous
    else:
        left, right = one.best.model, other.best.model
    return abs(left.log_likelihood - right.log_likelihood) < _SAME_MAXIMUM
