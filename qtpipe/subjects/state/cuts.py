"""Which subsystems a measure of entanglement sets against which."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from qtpipe.analysis.records import JsonRecord
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import negativity

_MOST_SUBSYSTEMS = 7  # whose cuts are all tried


class WeakestCut(JsonRecord):
    sides: list[list[int]]
    negativity: float


class Cut(JsonRecord):
    """Subsystems are numbered from 0 at the left, unless the file numbers its qubits."""

    sides: list[list[int]]  # of the negativity's cut
    weakest: WeakestCut | None = None


def find_cut(dims: Sequence[int], numbers: list[int], rho: Array | None) -> Cut:
    """With the weakest cut of the state `rho`, if that is given."""
    count = len(dims)
    names = numbers if len(numbers) == count else list(range(count))

    def sides(left: tuple[int, ...]) -> list[list[int]]:
        return [[names[x] for x in range(count) if (x in left) == is_left] for is_left in (1, 0)]

    weakest = None
    if rho is not None and 2 < count <= _MOST_SUBSYSTEMS:
        cuts = [(0, *x) for size in range(count - 1) for x in combinations(range(1, count), size)]
        values = [_across(left, rho, tuple(dims)) for left in cuts]
        weakest = WeakestCut(sides=sides(cuts[np.argmin(values)]), negativity=min(values))
    return Cut(sides=sides(tuple(range(count // 2))), weakest=weakest)


def _across(left: tuple[int, ...], rho: Array, dims: tuple[int, ...]) -> float:
    order = np.argsort([x not in left for x in range(len(dims))], kind="stable")
    turned = rho.reshape(dims * 2).transpose(*order, *(order + len(dims))).reshape(1, *rho.shape)
    size = int(np.prod([dims[x] for x in left]))
    return float(negativity(turned, (size, len(rho) // size))[0])


def cut_sentences(cut: Cut, dims: list[int]) -> list[str]:
    if set(dims) != {2}:
        left, right = (" x ".join(map(str, x)) for x in np.split(dims, [len(dims) // 2]))
        between, kind = f"the first {left} levels and the other {right}", "subsystem"
    else:
        between, kind = _between(cut.sides, "qubit"), "qubit"
    measures = "concurrence and the negativity are" if dims == [2, 2] else "negativity is"
    sentences = [f"The {measures} between {between}."]
    if weakest := cut.weakest:
        sentences.append(
            f"The weakest cut of ML's state, between {_between(weakest.sides, kind)}, has a "
            f"negativity of {weakest.negativity:.3f}; noise alone gives a small one."
        )
    elif len(dims) > 2:
        sentences.append("Other cuts may have none.")
    return sentences


def _between(sides: list[list[int]], kind: str) -> str:
    return " and ".join(f"{kind}{'s' if x[1:] else ''} {','.join(map(str, x))}" for x in sides)
