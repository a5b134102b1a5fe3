"""Whether a process's pairs of input and setting could have been drawn uniformly at random.

Each pair must be a draw of its own, in which every qubit gets an input from its short list, and a
Pauli letter.
"""

import math
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qtpipe.core.designs.design import Design
from qtpipe.core.designs.preparations import QUBIT_STATES
from qtpipe.core.designs.process import ProcessDesign
from qtpipe.core.designs.randomness import (
    FEWEST_RANDOM_SETTINGS,
    SIGNIFICANCE,
    are_paulis,
    follow_a_rule,
    least_likely,
    local_axes,
)
from qtpipe.core.numerics.kronecker import kron_each
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.paulis import pauli_expectations

_MOST_INPUTS = 6  # of one qubit
# Ordered so that index % 3 is the axis and index % 2 the sign, which `follow_a_rule` then tests.
_EIGENSTATES = pauli_expectations(np.array([QUBIT_STATES[letter] for letter in "+j0-i1"]))
_ROUNDING = 1e-6


class Pairs(NamedTuple):
    """`menus` has the inputs of each qubit, as their expectation values of I, X, Y and Z.

    `inputs` is each pair's place in those, and `axes` is as `local_axes` gives it.
    """

    menus: list[Array]
    inputs: Array  # (pairs, qubits)
    axes: Array

    @property
    def letters(self) -> Array:
        """(pairs, qubits), with 0, 1 and 2 for X, Y and Z."""
        return np.abs(self.axes).argmax(axis=-1)

    @property
    def choices(self) -> tuple[Array, list[int]]:
        """A column for each input and then each setting of a qubit, and its number of values.

        Pulses may measure along both X and -X, which are then two settings.
        """
        signed = np.rint(self.axes @ [1, 2, 3]).T
        settings = [np.unique_inverse(column).inverse_indices for column in signed]
        levels = [*map(len, self.menus), *(max(int(x.max()) + 1, 3) for x in settings)]
        return np.column_stack([self.inputs, *settings]), levels

    @property
    def possible(self) -> float:
        """The number of pairs there are to draw from, or infinity if one is listed twice."""
        choices, levels = self.choices
        return math.prod(levels) if len(np.unique(choices, axis=0)) == len(choices) else math.inf


def pairs_of(design: Design) -> Pairs | str:
    """The design as `Pairs`, or else the reason that it is not made of such pairs."""
    if design.lossy:
        return "its estimate is for a map that preserves the trace, and --lossy allows others"
    axes = local_axes(design.measurement) if isinstance(design, ProcessDesign) else None
    if not isinstance(design, ProcessDesign) or axes is None or not are_paulis(axes):
        return f"for a process it needs Pauli settings with outcomes; this is {design.describe()}"
    listed = np.arange(design.settings) if design.map.pairs is None else design.map.pairs
    inputs, settings = np.divmod(listed, design.measurement.settings)
    used, inputs = np.unique_inverse(inputs)
    values, qubits = pauli_expectations(design.inputs.states[used]), axes.shape[1]
    # The strings with a letter on one qubit alone.
    strings = 4 ** np.arange(qubits)[::-1, None] * np.arange(4)
    by_qubit = values[:, strings].swapaxes(0, 1)
    if np.abs(reduce(kron_each, by_qubit[..., None])[..., 0] - values).max() > 100 * _ROUNDING:
        return "it needs inputs that are products of a state for each qubit"
    menus, places = zip(*map(_menu, by_qubit), strict=True)
    for qubit, menu in enumerate(menus, 1):
        if len(menu) > _MOST_INPUTS:
            return (
                f"it takes up to {_MOST_INPUTS} different inputs for each qubit, and qubit {qubit} "
                f"from the left has {len(menu)}"
            )
        if np.linalg.matrix_rank(menu, tol=1e-3) < 4:
            return (
                f"the inputs of qubit {qubit} from the left lie in one plane of the Bloch sphere, "
                "so no draw of them shows the whole gate"
            )
    return Pairs(list(menus), np.column_stack(places)[inputs], axes[settings])


def _menu(states: Array) -> tuple[Array, Array]:
    """The different ones among a qubit's inputs, and the place of each input among them."""
    _, first, places = np.unique(
        states.round(5) + 0.0, return_index=True, return_inverse=True, axis=0
    )
    distances = np.abs(states[:, None] - _EIGENSTATES).max(axis=-1)
    # Five Pauli eigenstates are taken as a draw from all six, but four as the whole list.
    if len(first) > 4 and distances.min(axis=1).max() < _ROUNDING:
        return _EIGENSTATES, distances.argmin(axis=1)
    return states[first], places.ravel()


def why_not_random_pairs(design: Design, draws: Array | None = None) -> str | None:
    """Why the pairs cannot be a uniform draw, or None. `draws` is as in `why_not_random`."""
    if isinstance(pairs := pairs_of(design), str):
        return pairs
    number = len(pairs.inputs)
    if number < FEWEST_RANDOM_SETTINGS:
        return (
            f"it needs at least {FEWEST_RANDOM_SETTINGS} pairs of input and setting, and there are "
            f"{number}"
        )
    for qubit, letters in enumerate(pairs.letters.T, 1):
        if absent := {0, 1, 2} - {*letters.tolist()}:
            return f"qubit {qubit} from the left is never measured along {'XYZ'[min(absent)]}"
    if draws is not None and (cause := _why_not_uniform(pairs, draws)):
        return cause
    if number == pairs.possible:
        return None
    return _why_not_apart(pairs) or _why_not_uniform(pairs, np.ones(number))


def _why_not_uniform(pairs: Pairs, draws: Array) -> str | None:
    """Chi-squared tests of each qubit's inputs and letters, and of any two of those together."""
    qubits = len(pairs.menus)
    columns = np.column_stack([pairs.inputs, pairs.letters])
    levels = [*map(len, pairs.menus), *[3] * qubits]
    names = [f"the {x} of qubit {q + 1}" for x in ("input", "setting") for q in range(qubits)]
    # Each has the mean 0 under a uniform draw, and a covariance that is a projector.
    excess = [(np.eye(m)[x] - 1 / m) * np.sqrt(m) for x, m in zip(columns.T, levels, strict=True)]
    squares = [((draws @ x) ** 2).sum() / draws.sum() for x in excess]
    if (worst := least_likely(squares, [m - 1 for m in levels])) is not None:
        shares = np.bincount(columns[:, worst], draws, levels[worst]) / draws.sum()
        return (
            f"{names[worst]} from the left is not uniform: its {levels[worst]} values have "
            f"{shares.min():.0%} to {shares.max():.0%} of the draws"
        )
    twos = list(combinations(range(2 * qubits), 2))
    squares = [((excess[a].T * draws @ excess[b]) ** 2).sum() / draws.sum() for a, b in twos]
    freedoms = [(levels[a] - 1) * (levels[b] - 1) for a, b in twos]
    if (worst := least_likely(squares, freedoms)) is not None:
        return f"{' and '.join(names[x] for x in twos[worst])}, from the left, go together"
    if follow_a_rule(columns, draws, levels):
        return "the draws follow a rule that ties several inputs or settings"
    return None


def _why_not_apart(pairs: Pairs) -> str | None:
    """The reason, if pairs share inputs or settings more often than independent draws would."""
    (choices, levels), qubits = pairs.choices, len(pairs.menus)
    sides = {"inputs": slice(qubits), "settings": slice(qubits, None)}
    for name, side in sides.items():
        index = np.ravel_multi_index(tuple(choices.T[side]), levels[side])
        uses = np.bincount(index, minlength=math.prod(levels[side]))
        if _are_bunched(uses, pairs.possible):
            return (
                f"each pair of input and setting must be a draw of its own, but the {len(index):,} "
                f"pairs are bunched on {np.count_nonzero(uses):,} of the {len(uses):,} {name}, "
                f"with up to {uses.max()} on one"
            )
    return None


def _are_bunched(uses: Array, possible: float) -> bool:
    """Whether these numbers of drawn pairs vary too much, for groups of equal size.

    The chi-squared law fails where most groups are empty, or most are full. So there must also be
    too many coincidences, in which two drawn pairs, or two undrawn ones, share a group. The
    largest group is left out of those, since chance alone can give it many.
    """
    from scipy.special import chdtrc, pdtrc

    groups, share = len(uses), uses.sum() / possible
    scatter = uses.var() * groups / uses.mean() / (1 - share)
    rarer = uses if share <= 0.5 else possible / groups - uses
    chance = (1 / groups - 1 / possible) / (1 - 1 / possible)
    coincidences = np.sort(rarer * (rarer - 1) / 2)[:-1].sum()
    expected = math.comb(round(rarer.sum()), 2) * chance
    by_coincidences = pdtrc(coincidences - 1, expected) if coincidences else 1
    return bool(max(chdtrc(groups - 1, scatter), by_coincidences) < SIGNIFICANCE)
