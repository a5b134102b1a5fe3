"""Which subsystems a measure of entanglement sets against which."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from qtpipe.analysis.records import JsonRecord
from qtpipe.core.numerics.linalg import Array, spectrum

_MOST_SUBSYSTEMS = 7  # whose cuts are all tried


class WeakestCut(JsonRecord):
    sides: list[list[int]]
    negativity: float


class Cut(JsonRecord):
    """Subsystems are numbered from 0 at the left, unless the file numbers its qubits."""

    sides: list[list[int]]  # of the negativity's cut
    weakest: WeakestCut | None = None


class Cuts:
    """All the ways to part the subsystems in two. Each is given by its `left` side, which has the
    first. `rho` is a state whose negativities are wanted."""

    def __init__(self, dims: Sequence[int], numbers: list[int], rho: Array | None = None) -> None:
        self.dims, count = tuple(dims), len(dims)
        self._names = numbers if len(numbers) == count else list(range(count))
        self.lefts = [(0, *x) for k in range(count - 1) for x in combinations(range(1, count), k)]
        self.negativities: list[float] | None = None
        if rho is not None and 2 < count <= _MOST_SUBSYSTEMS:
            spectra = (spectrum(self.transposed(rho, left)) for left in self.lefts)
            self.negativities = [float(np.maximum(-x, 0).sum()) for x in spectra]

    def sides(self, left: tuple[int, ...]) -> list[list[int]]:
        return [[x for k, x in enumerate(self._names) if (k in left) == side] for side in (1, 0)]

    def transposed(self, matrix: Array, left: tuple[int, ...]) -> Array:
        order = np.arange(2 * len(self.dims)).reshape(2, -1)
        order[:, left] = order[::-1, left]
        return matrix.reshape(self.dims * 2).transpose(order.ravel()).reshape(matrix.shape)

    def largest_weights(self, ket: Array) -> Array:
        """Across each cut, the square of the largest Schmidt coefficient."""

        def across(left: tuple[int, ...]) -> float:
            parted = np.moveaxis(ket.reshape(self.dims), left, range(len(left)))
            return float(
                np.linalg.norm(parted.reshape(math.prod(parted.shape[: len(left)]), -1), 2)
            )

        return np.array([*map(across, self.lefts)]) ** 2

    def usual(self) -> Cut:
        weakest = None
        if values := self.negativities:
            sides = self.sides(self.lefts[np.argmin(values)])
            weakest = WeakestCut(sides=sides, negativity=min(values))
        return Cut(sides=self.sides(tuple(range(len(self.dims) // 2))), weakest=weakest)


def sides_text(sides: list[list[int]]) -> str:
    return "|".join(",".join(map(str, side)) for side in sides)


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
