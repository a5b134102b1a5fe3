"""The interface between a measurement and the solvers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from qtpipe.core.basics.limits import MAX_FACTORISED_DIMENSION
from qtpipe.core.numerics.linalg import Array, act_packed, chunks, dagger, from_real, to_real

# Acts entry by entry on probabilities and a table. It may overwrite the probabilities, and gives 0
# wherever the table has 0.
Combine = Callable[[Array, Array], Array]


class LinearMap(ABC):
    """From Hermitian matrices (..., dimension, dimension) to tables (..., settings, outcomes).

    The solvers need the effects to be positive, and each setting's probabilities to sum to one.

    A subclass needs only `apply` and `adjoint`. The other methods are those two in a row, and it
    overrides one only if it has a faster way to the same result.
    """

    # Whether `pull_back_factor` beats `pull_back` when the factor has few columns.
    acts_on_factors = False
    # Above 1, the matrices are the Choi states of channels, and the solvers keep them so.
    input_dimension = 1
    # The entries in a stack of tables that is worked on together. This many stay in cache.
    stack_entries = 2**17

    def __init__(self, dimension: int, settings: int, outcomes: int) -> None:
        self.dimension, self.settings, self.outcomes = dimension, settings, outcomes

    @abstractmethod
    def apply(self, matrix: Array) -> Array:
        """Tr(E matrix) for the effect E of every outcome."""

    @abstractmethod
    def adjoint(self, table: Array) -> Array:
        """The effects, summed with the weights in `table`."""

    def gram(self, matrix: Array) -> Array:
        """adjoint(apply(matrix))."""
        if self.dimension <= MAX_FACTORISED_DIMENSION:
            return act_packed(self.gram_matrix, matrix)
        return self.adjoint(self.apply(matrix))

    @cached_property
    def gram_matrix(self) -> Array:
        """`gram` as a (d^2, d^2) matrix, which acts on matrices packed by `to_real`."""
        d = self.dimension
        units = np.eye(d * d).reshape(-1, d, d)
        rows = [
            to_real(self.adjoint(self.apply(from_real(units[part]))))
            for part in chunks(d * d, self.settings * self.outcomes)
        ]
        return np.concatenate(rows).reshape(d * d, d * d)

    @property
    def rough(self) -> "LinearMap":
        """The same map to about six digits, if that is faster."""
        return self

    def stacks(self, count: int) -> Iterator[slice]:
        """Slices that split `count` data sets into stacks small enough to stay in cache."""
        each = max(self.settings * self.outcomes, 4 * self.dimension**2)
        return chunks(count, each, self.stack_entries)

    def arrange(self, table: Array) -> Array:
        """A stack of tables, in the order in which `pull_back` reads them fastest."""
        return np.asarray(table, float)

    def pull_back(self, matrix: Array, combine: Combine, arranged: Array) -> Array:
        """adjoint(combine(apply(matrix), table)) for a stack: the inner loop of every solver."""
        return self.adjoint(combine(self.apply(matrix), arranged))

    def pull_back_factor(self, root: Array, combine: Combine, arranged: Array) -> Array:
        """pull_back(root root*) @ root."""
        return self.pull_back(root @ dagger(root), combine, arranged) @ root


def as_matrix(linear_map: LinearMap) -> Array:
    """The map written out, (d^2, settings * outcomes): each column is an effect, packed."""
    d = linear_map.dimension
    return linear_map.apply(from_real(np.eye(d * d).reshape(-1, d, d))).reshape(d * d, -1)
