"""Readout error as part of the design, so that counts are never corrected or made negative."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.designs.base import Design
from qtpipe.designs.inversion import GeneralDesign
from qtpipe.errors import InputError, finite_array
from qtpipe.numerics.linalg import Array


def check_readout(readout: ArrayLike, outcomes: int) -> Array:
    """Return (qubits, 2, 2) or (outcomes, outcomes) confusion matrices, indexed [read, true]."""
    matrices = finite_array(readout, "readout", float)
    qubits = outcomes.bit_length() - 1
    allowed: list[tuple[int, ...]] = [(outcomes, outcomes)]
    if outcomes == 2**qubits:
        allowed += [(2, 2), (qubits, 2, 2)]
    if matrices.shape not in allowed:
        shapes = " or ".join(map(str, dict.fromkeys(allowed)))
        raise InputError(f"readout has shape {matrices.shape}; expected {shapes}")
    sums = matrices.sum(axis=-2, keepdims=True)
    if matrices.min() < 0 or np.abs(sums - 1).max() > 1e-5:
        raise InputError(
            "each column of a readout matrix must be probabilities that sum to 1: "
            "entry [i, j] is the chance of reading i when the truth is j"
        )
    if np.linalg.svd(matrices, compute_uv=False).min() < 1e-6:
        raise InputError("a readout matrix is singular, so its outcomes cannot be told apart")
    matrices = matrices / sums
    return np.tile(matrices, (qubits, 1, 1)) if matrices.shape == (2, 2) else matrices


class ConfusedDesign(GeneralDesign):
    """Any design, followed by one confusion matrix on the outcomes of every setting."""

    def __init__(self, ideal: Design, confusion: Array) -> None:
        super().__init__(ideal.dimension, ideal.settings, ideal.outcomes)
        self._ideal = ideal
        self._confusion = confusion

    def apply(self, matrix: Array) -> Array:
        return self._ideal.apply(matrix) @ self._confusion.T

    def adjoint(self, table: Array) -> Array:
        return self._ideal.adjoint(table @ self._confusion)

    def approximate_solve_gram(self, matrix: Array) -> Array:
        return self._ideal.approximate_solve_gram(matrix)

    @cached_property
    def unmeasured(self) -> str | None:
        return self._ideal.unmeasured

    @property
    def without_readout(self) -> Design:
        return self._ideal

    def _select(self, settings: Array) -> Design:
        return ConfusedDesign(self._ideal.select(settings), self._confusion)

    def setting_name(self, index: int) -> str:
        return self._ideal.setting_name(index)

    def arrays(self) -> dict[str, Array]:
        return self._ideal.arrays() | {"readout": self._confusion}

    def describe(self) -> str:
        return f"{self._ideal.describe()}, with a confusion matrix"
