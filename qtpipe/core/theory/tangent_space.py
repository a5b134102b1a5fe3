"""The Fisher information of the states of one rank, as an operator that is never written out.

In the eigenbasis of a state of rank r, a step that keeps the rank is [[H, B*], [B, 0]], with H
Hermitian and traceless. Its coordinates are a real (2d - r, r) array, whose rows are H packed by
`to_real`, then sqrt(2) Re B, then sqrt(2) Im B. Their squares sum to the step's Frobenius norm.
"""

import numpy as np

from qtpipe.core.designs.design import Design
from qtpipe.core.designs.frame import WhitenedFrame
from qtpipe.core.numerics.linalg import (
    Array,
    add_identity,
    dagger,
    each,
    from_real,
    inner,
    to_real,
    trace,
)


class TangentSpace:
    """The steps from a state whose support is the first `rank` of the columns `vectors`."""

    def __init__(self, vectors: Array, rank: int) -> None:
        self.rank, self.shape = rank, (2 * vectors.shape[1] - rank, rank)
        self.size = self.shape[0] * rank
        self._support = np.ascontiguousarray(vectors[:, :rank])
        self._scaled = np.hstack([self._support / 2, vectors[:, rank:] / np.sqrt(2)])

    def to_matrix(self, steps: Array) -> Array:
        real, imaginary = np.split(steps[:, self.rank :], 2, axis=1)
        columns = np.hstack([from_real(steps[:, : self.rank]), real + 1j * imaginary])
        half = _times(self._scaled @ columns, dagger(self._support))
        return half + dagger(half)

    def from_matrix(self, matrices: Array) -> Array:
        """The adjoint of `to_matrix`, on the steps that keep the trace."""
        columns = 2 * dagger(self._scaled) @ _times(matrices, self._support)
        inside, outside = columns[:, : self.rank], columns[:, self.rank :]
        return self.traceless(np.hstack([to_real(inside), outside.real, outside.imag]))

    def traceless(self, steps: Array) -> Array:
        """Remove the trace in place."""
        inside = steps[:, : self.rank]
        add_identity(inside, -trace(inside) / self.rank)
        return steps


class Information:
    """The sum over outcomes of weight * dp dp^T, at `rho`. Fisher's weights are shots / p."""

    def __init__(
        self, design: Design, rho: Array, vectors: Array, rank: int, weights: Array
    ) -> None:
        self._design, self._weights = design, design.map.arrange(weights[None])
        self._state: Array | None = None
        if isinstance(design.frame, WhitenedFrame):
            vectors = dagger(design.frame.root) @ vectors
            vectors /= np.sqrt(inner(design.frame.root, rho @ design.frame.root))
            self._state = design.frame.to_solver(rho)
        self.space = TangentSpace(vectors, rank)

    def __call__(self, steps: Array) -> Array:
        matrices = self.space.to_matrix(steps)
        if self._state is not None:  # single projectors cannot tell a change in the overall rate
            matrices -= each(trace(matrices)) * self._state
        weights = np.broadcast_to(self._weights, (len(steps), *self._weights.shape[1:]))
        return self.space.from_matrix(self._design.map.pull_back(matrices, np.multiply, weights))

    def roughly_solve(self, steps: Array) -> Array:
        """The inverse for equal weights and full rank, up to a factor: a preconditioner."""
        solve = self._design.inversion.approximate_solve_gram
        return self.space.from_matrix(solve(self.space.to_matrix(steps)))


def _times(stack: Array, matrix: Array) -> Array:
    """stack @ matrix, as one product."""
    return (stack.reshape(-1, len(matrix)) @ matrix).reshape(len(stack), -1, matrix.shape[1])
